const forms = [
  [
    "A > breaker Q1 > feeder Town",
    "One bay, from the supply's side. A kind begins a new element, and a name alone joins one from another line.",
  ],
  ["source, busbar, breaker, isolator, transformer, feeder", "The kinds."],
  ["A > breaker Section > B", "A bus section or coupler between busbars A and B."],
  ["B > isolator Q1B > Q1", "A second way into breaker Q1, as on a double busbar."],
  [
    "breaker Q1 (closed POINT)",
    "The point is on while it is closed. Write open POINT if it is on while it is open, or both for two contacts.",
  ],
  ["isolator (hand closed)", "A switch with no point, and how it was left: hand closed or hand open."],
  ["source Grid (live POINT above 25)", "Without this, a source is assumed to be live."],
  ["feeder Town (show POINT, alarm NAME)", "Readings and alarms to show beside it."],
  ["transformer T1 (asset NAME)", "Its asset, unless that has the same name."],
  ["T1 (fails 0.1/yr, repair 48h)", "For the reliability model."],
  ["T1 (age POINT)", "Its loss of life in hours, so that the model also counts the wear of its paper."],
];

export function Help() {
  return (
    <details>
      <summary>How to write it</summary>
      <dl class="sld-help">
        {forms.map(([form, meaning]) => (
          <div key={form}>
            <dt>
              <code>{form}</code>
            </dt>
            <dd>{meaning}</dd>
          </div>
        ))}
      </dl>
    </details>
  );
}
