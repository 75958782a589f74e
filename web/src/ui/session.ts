import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { roles, type Role, type Session } from "../api/types";

export const SessionContext = createContext<Session>({ name: "", role: "viewer", simulated: false });

/** Whether the role is at least `needed`. This only hides controls: the server enforces roles. */
export function may(session: Session, needed: Role): boolean {
  return roles.indexOf(session.role) >= roles.indexOf(needed);
}

export function useMay(needed: Role): boolean {
  return may(useContext(SessionContext), needed);
}
