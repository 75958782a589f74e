import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { apiRoot, get, path, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { rolePowers, roles, type Account, type Token } from "../../api/types";
import { browserZone, dateOf } from "../../model/time";
import { RowButton } from "../../ui/buttons";
import { Field } from "../../ui/controls";
import { Copyable, Form, FormDialog, NewPassword } from "../../ui/form";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { scopeInWords } from "../../ui/session";
import { AccessFields, accessFrom } from "./access-fields";

type Fields = (name: string) => string;

function NameField() {
  return (
    <Field label="Name">
      <input name="name" autocomplete="off" autocapitalize="none" required />
    </Field>
  );
}

function AccountTable<T extends Account | Token>({
  rows,
  actions,
}: {
  rows: T[];
  actions: (row: T) => ComponentChildren;
}) {
  const zone = browserZone();
  return (
    <table class="accounts">
      <thead>
        <tr>
          <th>Name</th>
          <th>Access</th>
          <th class="created">Created</th>
          <th>
            <span class="unseen">Actions</span>
          </th>
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={row.name + row.created}>
            <td class="text">
              {row.name}
              {"subject" in row && <div class="note">single sign-on</div>}
              {"one_time_codes" in row && row.one_time_codes && <div class="note">one-time codes</div>}
            </td>
            <td class="text">
              {row.role}
              <div class="note">
                {scopeInWords(row)}
                {row.role !== "viewer" && !row.may_switch && "; no switching"}
              </div>
            </td>
            <td class="created">{dateOf(row.created, zone)}</td>
            <td class="number">{actions(row)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function Users() {
  const list = useResource("users", (signal) => get<Answer<"GET /users">>("/users", {}, signal));
  const [added, setAdded] = useState(0);
  const [editing, setEditing] = useState<Account>();
  const [removing, setRemoving] = useState<Account>();
  const add = async (field: Fields) => {
    await send("POST", "/users", { name: field("name").trim(), password: field("password"), ...accessFrom(field) });
    setAdded(added + 1);
    list.reload();
  };
  const change = async (user: Account, field: Fields) => {
    await send("PATCH", path`/users/${user.name}`, {
      ...accessFrom(field),
      password: field("password") || undefined,
      one_time_codes: field("lost") ? false : undefined,
    });
    list.reload();
  };
  const actions = (user: Account) => (
    <>
      {!user.subject && <RowButton verb="Edit" name={user.name} onClick={() => setEditing(user)} />}
      <RowButton verb="Remove" name={user.name} onClick={() => setRemoving(user)} />
    </>
  );
  return (
    <Panel title="Users">
      <Loaded resource={list}>
        {({ users }) =>
          users.length > 0 ? (
            <AccountTable rows={users} actions={actions} />
          ) : (
            <Empty title="No users">Add one below.</Empty>
          )
        }
      </Loaded>
      <Form action="Add user" onSubmit={add}>
        <NameField />
        <NewPassword />
        <AccessFields key={added} />
      </Form>
      <p class="note role-powers">{roles.map((role) => rolePowers[role]).join(" ")}</p>
      {editing && (
        <FormDialog
          title={`Edit ${editing.name}`}
          action="Save"
          onSubmit={(field) => change(editing, field)}
          onClose={() => setEditing(undefined)}
        >
          <AccessFields initial={editing} />
          <Field label="New password (leave empty to keep the old one)">
            <input name="password" type="password" autocomplete="new-password" minLength={10} />
          </Field>
          {editing.one_time_codes && (
            <label>
              <input type="checkbox" name="lost" /> Turn off one-time codes, as for a lost phone
            </label>
          )}
          <p class="note">Saving signs this user out everywhere.</p>
        </FormDialog>
      )}
      {removing && (
        <FormDialog
          title={`Remove ${removing.name}?`}
          action="Remove user"
          onSubmit={() => send("DELETE", path`/users/${removing.name}`).then(list.reload)}
          onClose={() => setRemoving(undefined)}
        >
          <p>
            {removing.subject
              ? "This user is signed out, and can sign in again while in one of the provider's groups."
              : "This user is signed out and can no longer sign in."}
          </p>
        </FormDialog>
      )}
    </Panel>
  );
}

export function Tokens() {
  const list = useResource("tokens", (signal) => get<Answer<"GET /tokens">>("/tokens", {}, signal));
  const [secret, setSecret] = useState<string>();
  const [revoking, setRevoking] = useState<Token>();
  const add = async (field: Fields) => {
    const { token } = await send<Answer<"POST /tokens">>("POST", "/tokens", {
      name: field("name").trim(),
      ...accessFrom(field),
    });
    setSecret(token);
    list.reload();
  };
  const revoke = async (token: Token) => {
    await send("DELETE", path`/tokens/${token.id}`);
    list.reload();
  };
  const actions = (token: Token) => <RowButton verb="Revoke" name={token.name} onClick={() => setRevoking(token)} />;
  return (
    <Panel
      title="API tokens"
      note="for scripts and other systems"
      tools={<a href={`${apiRoot}/openapi.json`}>OpenAPI document</a>}
    >
      <Loaded resource={list}>
        {({ tokens }) =>
          tokens.length > 0 ? (
            <AccountTable rows={tokens} actions={actions} />
          ) : (
            <Empty title="No tokens">Create one for each program that uses the API.</Empty>
          )
        }
      </Loaded>
      <Form action="Create token" onSubmit={add}>
        <NameField />
        <AccessFields key={secret} />
      </Form>
      {secret && (
        <div class="handover" key={secret}>
          <p>
            Send it as <code>Authorization: Bearer TOKEN</code>. <strong>It is shown only this once.</strong>
          </p>
          <Copyable text={secret} />
        </div>
      )}
      {revoking && (
        <FormDialog
          title={`Revoke ${revoking.name}?`}
          action="Revoke token"
          onSubmit={() => revoke(revoking)}
          onClose={() => setRevoking(undefined)}
        >
          <p>Whatever uses this token loses access at once.</p>
        </FormDialog>
      )}
    </Panel>
  );
}
