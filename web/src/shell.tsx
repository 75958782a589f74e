import { useContext, useEffect, useErrorBoundary, useRef, useState } from "preact/hooks";
import { apiRoot, get, reasonOf, send } from "./api/client";
import { Connection } from "./live/connection";
import { ConnectionContext, useConnection, useLive, useLiveValue } from "./live/hooks";
import { duration } from "./model/format";
import { routes } from "./routes";
import { useAction } from "./ui/form";
import { Icon } from "./ui/icon";
import { Empty, Failure } from "./ui/panel";
import { Link, useLocation } from "./ui/router";
import { may, SessionContext } from "./ui/session";
import { Status } from "./ui/status";
import { toggleTheme } from "./ui/theme";

function connect(): Connection {
  // A browser does not say why a websocket was refused. Asking for the session brings up the sign-in form if it ended.
  const checkSession = () => void get("/session").catch(() => undefined);
  return new Connection(`${location.origin.replace(/^http/, "ws")}${apiRoot}/live`, checkSession);
}

/** What surrounds every page: the live connection, the top bar and the banner. */
export function Shell({ onSignedOut }: { onSignedOut: () => void }) {
  const [connection] = useState(connect);
  const { pathname } = useLocation();
  useEffect(() => {
    connection.start();
    return () => connection.stop();
  }, [connection]);
  return (
    <ConnectionContext.Provider value={connection}>
      <a class="skip" href="#main">
        Skip to content
      </a>
      <div class="masthead">
        <TopBar pathname={pathname} onSignedOut={onSignedOut} />
        <NotLiveBanner />
      </div>
      <Main key={pathname} pathname={pathname} />
    </ConnectionContext.Provider>
  );
}

function TopBar({ pathname, onSignedOut }: { pathname: string; onSignedOut: () => void }) {
  const session = useContext(SessionContext);
  const status = useLiveValue((live) => live.status);
  const { error, run } = useAction();
  return (
    <>
      <header class="top-bar">
        <Link href="/" class="brand">
          <img src="/icon.svg" alt="" width={24} height={24} />
          Forewarn
        </Link>
        <nav aria-label="Pages">
          {routes.map(
            ({ menu, role, pattern }) =>
              menu &&
              may(session, role) && (
                <Link key={menu.href} href={menu.href} current={pattern.test(pathname)}>
                  {menu.label}
                </Link>
              ),
          )}
        </nav>
        <div class="signals">
          {session.simulated && <span class="simulated">Simulated data</span>}
          <Status shape={status === "live" ? "dot" : "barred"} tone="quiet">
            {{ live: "Live", lost: "Not live", connecting: "Connecting" }[status]}
          </Status>
        </div>
        <div class="account">
          <span class="user">
            {session.name} · {session.role}
          </span>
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

function NotLiveBanner() {
  const connection = useConnection();
  const live = useLive();
  if (live.status !== "lost") return null;
  return (
    <div class="banner">
      <Icon shape="triangle" />
      <span>
        <span role="alert">
          <strong>Not live.</strong> There is no connection to the cloud. Reconnecting…
        </span>
        {live.heard !== undefined && ` What you see is ${duration(live.now() - live.heard)} old.`}
      </span>
      <button type="button" onClick={() => connection.open()}>
        Try now
      </button>
    </div>
  );
}

function Main({ pathname }: { pathname: string }) {
  const session = useContext(SessionContext);
  const status = useLiveValue((live) => live.status);
  const [crash, retry] = useErrorBoundary() as [unknown, () => void];
  const main = useRef<HTMLElement>(null);
  // A new page takes the focus, as it would after a full load.
  useEffect(() => main.current?.focus({ preventScroll: true }), []);

  const content = () => {
    if (crash) return <Failure reason={`This page failed: ${reasonOf(crash)}`} retry={retry} />;
    if (status === "connecting") return <p class="empty">Loading…</p>;
    const route = routes.find(({ pattern }) => pattern.test(pathname));
    if (route && may(session, route.role)) return route.page(route.pattern.exec(pathname)?.[1] ?? "");
    return (
      <Empty title={route ? `This page needs the ${route.role} role` : "There is no such page"}>
        <Link href="/">Go to the fleet</Link>
      </Empty>
    );
  };
  return (
    <main id="main" ref={main} tabIndex={-1} class={status === "lost" ? "not-live" : undefined}>
      {content()}
    </main>
  );
}
