import type { ComponentChildren } from "preact";
import { base } from "../api/base";
import { get, send } from "../api/client";
import type { Session } from "../api/types";
import { Field } from "../ui/controls";
import { Form, NewPasswordTwice, repeatedPassword } from "../ui/form";
import { Link, useTitle } from "../ui/router";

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

export function SignIn({ onDone }: Props) {
  const submit = async (field: (name: string) => string) => {
    onDone(await send<Session>("POST", "/session", { name: field("name").trim(), password: field("password") }));
  };
  return (
    <Gate title="Sign in">
      <Form action="Sign in" onSubmit={submit} stacked>
        <UserName />
        <Field label="Password">
          <input name="password" type="password" autocomplete="current-password" required />
        </Field>
      </Form>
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
