const conjunction = new Intl.ListFormat("en-GB");

/** Such as "oil and winding against load and air". */
export function against(readings: string[], conditions: string[]): string {
  const watched = conjunction.format(readings);
  return conditions.length > 0 ? `${watched} against ${conjunction.format(conditions)}` : watched;
}
