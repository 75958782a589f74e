import { useContext, useEffect, useErrorBoundary, useRef, useState } from "preact/hooks";
import { apiRoot, get, reasonOf } from "./api/client";
import { Connection } from "./live/connection";
import { ConnectionContext, useConnection, useLive, useLiveValue } from "./live/hooks";
import { duration } from "./model/format";
import { routes } from "./routes";
import { TopBar } from "./top-bar";
import { Icon } from "./ui/icon";
import { Empty, Failure } from "./ui/panel";
import { Link, useLocation } from "./ui/router";
import { mayOpen, SessionContext } from "./ui/session";

function connect(): Connection {
  // A browser does not say why a websocket was refused. Asking for the session brings up the sign-in form if it ended.
  const checkSession = () => void get("/session").catch(() => undefined);
  return new Connection(`${location.origin.replace(/^http/, "ws")}${apiRoot}/live?form=compact`, checkSession);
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
    if (route && mayOpen(session, route)) return route.page(route.pattern.exec(pathname)?.[1] ?? "");
    return (
      <Empty
        title={
          route
            ? `This page needs the ${route.role} role${route.wholeFleet ? " on every site" : ""}`
            : "There is no such page"
        }
      >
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
