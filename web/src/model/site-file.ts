import type { Credentials } from "../api/types";

/** The lines of a site file that connect its gateway to this cloud. */
export function siteFileLines({ id, url, password }: Omit<Credentials, "enroll">, withCA: boolean): string {
  // YAML would read an id such as 007 or null as something other than text.
  const plain = /^[a-z]/i.test(id) && !/^(null|true|false|yes|no|on|off|y|n)$/i.test(id);
  return [
    `site: ${plain ? id : JSON.stringify(id)}`,
    "cloud:",
    `  url: ${JSON.stringify(url)}`,
    `  password: ${JSON.stringify(password)}`,
    ...(withCA ? ["  ca: ca.pem"] : []),
  ].join("\n");
}
