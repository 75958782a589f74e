import { useEffect, useState } from "preact/hooks";
import { ApiError, get, reasonOf, signedOutEvent } from "./api/client";
import type { Session } from "./api/types";
import { Gate, SetUp, SignIn } from "./pages/access";
import { Shell } from "./shell";
import { useDraftsOf } from "./ui/drafts";
import { Failure } from "./ui/panel";
import { navigate, useLocation } from "./ui/router";
import { SessionContext } from "./ui/session";

/** Shows the dashboard to whoever is signed in, and the way in to anybody else. */
export function App() {
  const url = useLocation();
  // Undefined until the server has answered, and null when signed out.
  const [session, setSession] = useState<Session | null>();
  const [error, setError] = useState<string>();
  useDraftsOf(session?.name);

  useEffect(() => {
    const signOut = () => setSession(null);
    window.addEventListener(signedOutEvent, signOut);
    return () => window.removeEventListener(signedOutEvent, signOut);
  }, []);

  useEffect(() => {
    if (session !== undefined) return;
    const ask = () => {
      get<Session>("/session").then(setSession, (reason: unknown) => {
        if (!(reason instanceof ApiError && reason.status === 401)) setError(reasonOf(reason));
      });
    };
    const retry = setInterval(ask, 5000);
    ask();
    return () => clearInterval(retry);
  }, [session]);

  if (url.pathname === "/setup") {
    const enter = (admin: Session) => {
      setSession(admin);
      navigate("/", true);
    };
    return <SetUp setupKey={url.searchParams.get("key") ?? ""} onDone={enter} />;
  }
  if (session === null) return <SignIn onDone={setSession} />;
  if (session === undefined) {
    return error ? (
      <Gate title="Waiting for the cloud">
        <Failure reason={`${error} Trying again.`} />
      </Gate>
    ) : null;
  }
  return (
    <SessionContext.Provider value={session}>
      <Shell onSignedOut={() => setSession(null)} />
    </SessionContext.Provider>
  );
}
