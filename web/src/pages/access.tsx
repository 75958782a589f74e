import type { ComponentChildren } from "preact";
import { useEffect, useState } from "preact/hooks";
import { base } from "../api/base";
import { ApiError, get, send } from "../api/client";
import type { Session } from "../api/types";
import { Field } from "../ui/controls";
import { CodeField, Form, NewPasswordTwice, repeatedPassword } from "../ui/form";
import { Failure } from "../ui/panel";
import { Link, useLocation, useTitle } from "../ui/router";

interface Props {
  onDone: (session: Session) => void;
}

/** The frame of the pages that come before the dashboard. */
export function Gate({ title, children }: { title: string; children: ComponentChildren }) {
  useTitle(title);
  return (
    <main class="gate">
      <div class="brand">
        <img src={`${base}/icon.svg`} alt="" width={32} height={32} />
        Forewarn
      </div>
      <div class="panel">
        <h1>{title}</h1>
        {children}
      </div>
    </main>
  );
}

function UserName() {
  return (
    <Field label="Name">
      <input name="name" autocomplete="username" autocapitalize="none" required autofocus />
    </Field>
  );
}

const ssoProblems: Record<string, string> = {
  unreachable: "The cloud cannot reach the sign-on provider. Try again later.",
  no_group: "The provider knows you, but none of your groups has access here. Ask an admin.",
  failed: "Single sign-on did not succeed. Try again; the cloud's log says why.",
};

/** Shown if the cloud has a provider, which it says when it refuses a stranger. */
function SingleSignOn() {
  const { pathname, search, searchParams } = useLocation();
  const [offered, setOffered] = useState(false);
  useEffect(() => {
    get("/session").catch((reason: unknown) => setOffered(reason instanceof ApiError && !!reason.answer?.sso));
  }, []);
  const problem = searchParams.get("sso");
  const page = problem ? pathname : pathname + search;
  if (!offered) return null;
  return (
    <div class="sso">
      <a href={`${base}/signin/sso?page=${encodeURIComponent(page)}`}>Use single sign-on</a>
      <Failure reason={ssoProblems[problem ?? ""]} />
    </div>
  );
}

export function SignIn({ onDone }: Props) {
  const [needsCode, setNeedsCode] = useState(false);
  const submit = async (field: (name: string) => string) => {
    const proof = { name: field("name").trim(), password: field("password"), code: field("code") || undefined };
    try {
      onDone(await send<Session>("POST", "/session", proof));
    } catch (reason) {
      if (reason instanceof ApiError && reason.answer?.needs_code) setNeedsCode(true);
      throw reason;
    }
  };
  return (
    <Gate title="Sign in">
      <Form action="Sign in" onSubmit={submit} stacked>
        <UserName />
        <Field label="Password">
          <input name="password" type="password" autocomplete="current-password" required />
        </Field>
        {needsCode && <CodeField autofocus />}
      </Form>
      <SingleSignOn />
      <p class="note">
        No account yet? Ask an admin. On a new cloud, open the set-up link that it printed on starting.
      </p>
    </Gate>
  );
}

export function SetUp({ setupKey, onDone }: Props & { setupKey: string }) {
  const submit = async (field: (name: string) => string) => {
    await send("POST", "/setup", { key: setupKey, name: field("name").trim(), password: repeatedPassword(field) });
    onDone(await get<Session>("/session"));
  };
  return (
    <Gate title="Create the first admin">
      {setupKey ? (
        <Form action="Create admin" onSubmit={submit} stacked>
          <UserName />
          <NewPasswordTwice />
        </Form>
      ) : (
        <p>This link lacks its key. Open the whole link that the cloud printed on starting.</p>
      )}
      <p class="note">
        The link works once. Already set up? <Link href="/">Sign in</Link>
      </p>
    </Gate>
  );
}
