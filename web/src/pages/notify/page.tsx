import { get, send } from "../../api/client";
import type { Answer } from "../../api/operations";
import { useResource } from "../../api/resource";
import { browserZone } from "../../model/time";
import { DialogButton } from "../../ui/buttons";
import { Field, Segments, type Option } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { Loaded } from "../../ui/panel";
import { Link, navigate, useQuery, useTitle } from "../../ui/router";
import { useMay } from "../../ui/session";
import { Status } from "../../ui/status";
import { ChannelForm } from "./channel-form";
import { Channels } from "./channels";
import { Deliveries, DeliveryFilters } from "./deliveries";
import { DigestForm, Digests } from "./digests";
import { useList } from "./parts";
import { RouteForm } from "./route-form";
import { Routes } from "./route-list";
import type { AlarmRoute, Channel, Digest } from "./types";

const views: Option[] = [
  ["", "Deliveries"],
  ["routes", "Routes"],
  ["channels", "Channels"],
  ["digests", "Digests"],
];

export function NotificationsPage() {
  useTitle("Notifications");
  const asked = useQuery().get("view");
  const view = views.find(([key]) => key === asked)?.[0] ?? "";
  const admin = useMay("admin");
  const channelList = useList<Channel>("channels", view === "channels" ? 5000 : undefined);
  const routes = useList<AlarmRoute>("routes");
  const digests = useList<Digest>("digests");
  const channels = channelList.data ?? [];
  const canAdd = admin && channels.length > 0;
  return (
    <div class="notify-page">
      <header class="page-header">
        <h1>Notifications</h1>
        <div class="tools">
          <span class="note">Times are in {browserZone()}</span>
          {admin && <LinkSettings />}
        </div>
      </header>
      <div class="handling-views">
        <Segments
          label="View"
          value={view}
          options={views}
          onChange={(key) => navigate(`/notifications${key && `?view=${key}`}`)}
        />
        {view === "" && <DeliveryFilters channels={channels} />}
        {view === "channels" && admin && (
          <DialogButton label="Add a channel" primary>
            {(close) => <ChannelForm done={channelList.reload} close={close} />}
          </DialogButton>
        )}
        {view === "routes" && canAdd && (
          <DialogButton label="Add a route" primary>
            {(close) => <RouteForm channels={channels} done={routes.reload} close={close} />}
          </DialogButton>
        )}
        {view === "digests" && canAdd && (
          <DialogButton label="Add a digest" primary>
            {(close) => <DigestForm channels={channels} done={digests.reload} close={close} />}
          </DialogButton>
        )}
      </div>
      {channelList.data && routes.data?.every((route) => route.paused) && (
        <NobodyTold next={channels.length > 0 ? "route" : "channel"} view={view} />
      )}
      <div class="panel handling-list">
        {view === "" && <Deliveries />}
        {view === "channels" && (
          <Loaded resource={channelList}>{(list) => <Channels channels={list} reload={channelList.reload} />}</Loaded>
        )}
        {view === "routes" && (
          <Loaded resource={routes}>
            {(list) => <Routes routes={list} channels={channels} reload={routes.reload} />}
          </Loaded>
        )}
        {view === "digests" && (
          <Loaded resource={digests}>
            {(list) => <Digests digests={list} channels={channels} reload={digests.reload} />}
          </Loaded>
        )}
      </div>
    </div>
  );
}

function NobodyTold({ next, view }: { next: string; view: string }) {
  const admin = useMay("admin");
  return (
    <p class="panel">
      <Status shape="diamond" tone="medium">
        No route is in use, so the cloud tells nobody of alarms.
      </Status>{" "}
      {admin
        ? view !== `${next}s` && <Link href={`/notifications?view=${next}s`}>Set up a {next}</Link>
        : "Ask an admin to set one up."}
    </p>
  );
}

function LinkSettings() {
  const route = "/notifications/settings";
  const settings = useResource(route, (signal) => get<Answer<"GET /notifications/settings">>(route, {}, signal));
  if (!settings.data) return null;
  const { public_url, base_url } = settings.data;
  const submit = (field: (name: string) => string) =>
    send("PATCH", route, { public_url: field("url") }).then(settings.reload);
  return (
    <DialogButton label="Public URL…">
      {(close) => (
        <FormDialog title="Links in messages" action="Save" onSubmit={submit} onClose={close}>
          <Field label="Public URL of this dashboard">
            <input type="url" name="url" defaultValue={public_url} placeholder={location.origin} />
          </Field>
          <p class="note">
            Messages now link to {base_url}. Give an address that people’s phones can reach, or leave this empty for the
            one that the cloud listens on.
          </p>
        </FormDialog>
      )}
    </DialogButton>
  );
}
