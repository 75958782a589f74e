// Package quad integrates the functions that reliability models give rise to:
// non-negative, spread over many decades, and sometimes with a narrow peak or a
// jump.
package quad

import "math"

// panel is a stretch [a, b] with the integrand at its ends and middle, its
// integral and a cautious estimate of that integral's error.
type panel struct {
	a, b        float64
	fa, mid, fb float64
	value, err  float64
}

// measure applies the 21-point Gauss-Kronrod rule. The error comes from its
// distance to the 10-point Gauss rule on the same nodes.
func measure(f func(float64) float64, a, b, fa, fb float64) panel {
	nodes := [...]float64{
		0.995657163025808080735527280689003, 0.973906528517171720077964012084452,
		0.930157491355708226001207180059508, 0.865063366688984510732096688423493,
		0.780817726586416897063717578345042, 0.679409568299024406234327365114874,
		0.562757134668604683339000099272694, 0.433395394129247190799265943165784,
		0.294392862701460198131126603103866, 0.148874338981631210884826001129720,
	}
	kronrod := [...]float64{
		0.011694638867371874278064396062192, 0.032558162307964727478818972459390,
		0.054755896574351996031381300244580, 0.075039674810919952767043140916190,
		0.093125454583697605535065465083366, 0.109387158802297641899210590325805,
		0.123491976262065851077958109831074, 0.134709217311473325928054001771707,
		0.142775938577060080797094273138717, 0.147739104901338491374841515972068,
	}
	gauss := [...]float64{
		0, 0.066671344308688137593568809893332, 0, 0.149451349150580593145776339657697,
		0, 0.219086362515982043995534934228163, 0, 0.269266719309996355091226921569469,
		0, 0.295524224714752870173815619188769,
	}
	// These weigh the odd part of f and give 0 for every polynomial up to degree 18.
	// They expose a rough f where the two rules agree by chance.
	null := [...]float64{
		0.023296518008628576, -0.06647125601464224,
		0.10190177744686288, -0.12879036514810374,
		0.14548306658216809, -0.14911780788116547,
		0.13904460003615313, -0.11667735739929759,
		0.08409625908622657, -0.044019482326028855,
	}
	const middleWeight = 0.149445554002916905664936468389821

	centre, half := (a+b)/2, (b-a)/2
	p := panel{a: a, b: b, fa: fa, mid: f(centre), fb: fb}
	fine, coarse, odd := middleWeight*p.mid, 0.0, 0.0
	var left, right [len(nodes)]float64
	for i, x := range nodes {
		left[i], right[i] = f(centre-half*x), f(centre+half*x)
		fine += kronrod[i] * (left[i] + right[i])
		coarse += gauss[i] * (left[i] + right[i])
		odd += null[i] * (right[i] - left[i])
	}
	unseen := (endStep(fa, left[0], left[1]) + endStep(fb, right[0], right[1])) * (1 - nodes[0])
	gap := max(math.Abs(fine-coarse), math.Abs(odd)/4)
	if gap < 1e-5*fine { // once the coarse rule is close, the fine one is much closer
		gap *= math.Sqrt(1e5 * gap / fine)
	}
	p.value, p.err = fine*half, (gap+unseen)*half
	return p
}

// endStep is the height of a step between a panel's end and its outermost node,
// where neither rule can see it.
func endStep(end, outer, inner float64) float64 {
	if step := math.Abs(end - outer); step > 2*math.Abs(outer-inner) {
		return step
	}
	return 0
}

// refine halves the worst panel until the errors add up to less than tol times
// the integral, and returns both sums. The tolerance eases as the halvings
// mount, so that noise in f cannot keep it going.
func refine(f func(float64) float64, panels []panel, tol float64) (value, err float64) {
	const maxHalvings = 2000
	allowance := float64(64 + 4*len(panels))
	for halvings := 0.0; ; halvings++ {
		worst := 0
		value, err = 0, 0
		for i := range panels {
			value += panels[i].value
			err += panels[i].err
			if panels[i].err > panels[worst].err {
				worst = i
			}
		}
		ease := halvings / allowance
		if !(err > tol*value*(1+ease*ease*ease*ease)) || halvings == maxHalvings {
			return value, err
		}
		p := panels[worst]
		centre := (p.a + p.b) / 2
		panels[worst] = measure(f, p.a, centre, p.fa, p.mid)
		panels = append(panels, measure(f, centre, p.b, p.mid, p.fb))
	}
}
