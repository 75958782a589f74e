import { useTitle } from "../../ui/router";
import { Tokens, Users } from "./accounts";
import { AddSite, ChangeSitePassword } from "./sites";

export function AdminPage() {
  useTitle("Admin");
  return (
    <>
      <header class="page-header">
        <h1>Admin</h1>
      </header>
      <div class="admin">
        <AddSite />
        <ChangeSitePassword />
        <Users />
        <Tokens />
      </div>
    </>
  );
}
