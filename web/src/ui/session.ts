import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { roles, type Access, type Role, type Session } from "../api/types";

export const SessionContext = createContext<Session>({
  name: "",
  role: "viewer",
  scope: null,
  may_switch: false,
  has_password: false,
  one_time_codes: false,
  simulated: false,
});

/** Whether the role is at least `needed`. This only hides controls: the server enforces roles. */
export function may(session: Session, needed: Role): boolean {
  return roles.indexOf(session.role) >= roles.indexOf(needed);
}

export function mayOpen(session: Session, route: { role: Role; wholeFleet?: boolean }): boolean {
  return may(session, route.role) && !(route.wholeFleet && session.scope);
}

export function useMay(needed: Role): boolean {
  return may(useContext(SessionContext), needed);
}

/** Like useMay, for what is only for those who see every site. */
export function useMayOnAll(needed: Role): boolean {
  const session = useContext(SessionContext);
  return may(session, needed) && !session.scope;
}

export function useMaySwitch(): boolean {
  const session = useContext(SessionContext);
  return may(session, "operator") && session.may_switch;
}

export function scopeInWords({ scope }: Access): string {
  if (!scope) return "every site";
  return [...scope.tags.map((tag) => `tag ${tag}`), ...scope.sites.map((id) => `site ${id}`)].join(", ") || "no site";
}
