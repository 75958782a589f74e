import { useContext, useEffect, useRef, useState } from "preact/hooks";
import { base } from "./api/base";
import { get, send } from "./api/client";
import { useResource } from "./api/resource";
import type { Priority } from "./api/types";
import { useLiveValue } from "./live/hooks";
import { count } from "./model/format";
import { routes } from "./routes";
import { useAction } from "./ui/form";
import { Icon } from "./ui/icon";
import { Failure } from "./ui/panel";
import { Link } from "./ui/router";
import { mayOpen, SessionContext } from "./ui/session";
import { priorityShapes, Status } from "./ui/status";
import { toggleTheme } from "./ui/theme";

/** On a narrow screen, the pages and the account fold away behind a button. */
export function TopBar({ pathname, onSignedOut }: { pathname: string; onSignedOut: () => void }) {
  const session = useContext(SessionContext);
  const status = useLiveValue((live) => live.status);
  const { error, run } = useAction();
  const [open, setOpen] = useState(false);
  const opener = useRef<HTMLButtonElement>(null);
  useEffect(() => {
    const close = () => setOpen(false);
    window.addEventListener("popstate", close);
    return () => window.removeEventListener("popstate", close);
  }, []);
  const closeOnEscape = (event: KeyboardEvent) => {
    if (event.key !== "Escape" || !open) return;
    setOpen(false);
    opener.current?.focus();
  };
  return (
    <>
      <header class={open ? "top-bar open" : "top-bar"} onKeyDown={closeOnEscape}>
        <Link href="/" class="brand">
          <img src={`${base}/icon.svg`} alt="" width={24} height={24} />
          <span>Forewarn</span>
        </Link>
        <button type="button" class="opener" ref={opener} aria-expanded={open} onClick={() => setOpen(!open)}>
          Menu
        </button>
        <Pages pathname={pathname} />
        <div class="signals">
          {session.simulated && (
            <span class="simulated">
              Simulated<span class="roomy"> data</span>
            </span>
          )}
          <Unacknowledged />
          <Status shape={status === "live" ? "dot" : "barred"} tone="quiet">
            {{ live: "Live", lost: "Not live", connecting: "Connecting" }[status]}
          </Status>
        </div>
        <div class="account">
          <Link href="/account" class="user" current={pathname === "/account"}>
            {session.name} · {session.role}
          </Link>
          <button type="button" aria-label="Switch between light and dark" title="Light or dark" onClick={toggleTheme}>
            <Icon shape="contrast" />
          </button>
          <button type="button" onClick={() => run(() => send("DELETE", "/session").then(onSignedOut))}>
            Sign out
          </button>
        </div>
      </header>
      <Failure reason={error && `Still signed in. ${error}`} />
    </>
  );
}

function Pages({ pathname }: { pathname: string }) {
  const session = useContext(SessionContext);
  const inside = (href: string) => href !== "/" && pathname.startsWith(`${href}/`);
  return (
    <nav aria-label="Pages">
      {routes.map(
        ({ menu, role, wholeFleet, pattern }) =>
          menu &&
          mayOpen(session, { role, wholeFleet }) && (
            <Link key={menu.href} href={menu.href} current={pattern.test(pathname) || inside(menu.href)}>
              {menu.label}
            </Link>
          ),
      )}
    </nav>
  );
}

interface MostUrgent {
  alarms: { priority: Priority }[];
  counts: { unacknowledged: number };
}

/** How many alarms wait for a person, in the colour and shape of the most urgent. */
function Unacknowledged() {
  const when = useLiveValue((live) => live.eventCount());
  const load = (signal: AbortSignal) => get<MostUrgent>("/alarms", { view: "unacknowledged", limit: 1 }, signal);
  const { data } = useResource("unacknowledged", load, { when, everyMs: 30_000 });
  const priority = data?.alarms[0]?.priority;
  return (
    <span aria-live="polite">
      {priority && (
        <Link href="/alarms?view=unacknowledged" class={`waiting tone-${priority}`}>
          <Icon shape={priorityShapes[priority]} />
          <span>
            {count(data.counts.unacknowledged)} to ack<span class="roomy">nowledge</span>
          </span>
        </Link>
      )}
    </span>
  );
}
