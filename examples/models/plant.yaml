name: Three generators and a 60 MW load
components:
  generator:
    states: {out: 0, half: 20, full: 40}
    start: full
    rates: [[full, half, 6/yr], [full, out, 2/yr], [half, out, 4/yr], [half, full, 0.5/d], [out, full, 0.2/d]]
system:
  sum: [{copies: 3, of: generator}]
demand: 60
at: [7d]
