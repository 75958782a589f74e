import type { VNode } from "preact";
import type { Role } from "../api/types";

export interface Route {
  /** Its first group, if any, is given to `page`. */
  pattern: RegExp;
  page: (id: string) => VNode;
  role: Role;
  /** Only for those who see every site. */
  wholeFleet?: boolean;
  /** Its entry in the top bar, if it has one. */
  menu?: { href: string; label: string };
}
