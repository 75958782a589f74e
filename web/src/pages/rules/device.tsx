import { useState } from "preact/hooks";
import { send } from "../../api/client";
import { plural } from "../../model/format";
import { unitOf } from "../../model/reading";
import { plainOptions, Segments, Select, type Option } from "../../ui/controls";
import { useAction } from "../../ui/form";
import { Empty, Failure, Panel } from "../../ui/panel";
import { navigate } from "../../ui/router";
import { DurationInput, NumberInput, TextInput } from "./inputs";
import { MapChoices, MapPreview, useRegisterMap } from "./register-map";
import { check, fieldsOf, Mistake, problemText, Row, setupLink, useCheck, type ViewProps } from "./shared";
import type { Edit, Problem, RegisterMap } from "./types";

const links = {
  serial: { label: "Serial line (RS-485)", address: "Serial port", example: "/dev/ttyUSB0" },
  tcp: { label: "Modbus TCP", address: "Address", example: "192.168.1.20:502" },
  rtu_over_tcp: { label: "RTU over TCP", address: "Address", example: "192.168.1.30:4001" },
  iec104: { label: "IEC 104", address: "Address", example: "192.168.1.40:2404" },
};
type Link = keyof typeof links;

const sources: Option[] = [
  ["map", "A register map"],
  ["profile", "A built-in profile"],
];

export function AddDevice({ site, setup, edits, setEdits }: ViewProps) {
  const [values, setValues] = useState<Record<string, string>>({
    source: "map",
    id: "1",
    link: "serial",
    baud: "9600",
    parity: "none",
    stop_bits: "1",
  });
  const [problems, setProblems] = useState<Problem[]>([]);
  const { busy, error, run } = useAction();
  const map = useRegisterMap();
  const { source, profile = "", bus = "", address = "", id = "", every = "" } = values;
  const name = values.name?.trim() ?? "";
  const link = values.link as Link;
  const input = (key: string, label: string) => ({
    label,
    value: values[key] ?? "",
    onChange: (value: string) => setValues({ ...values, [key]: value }),
  });

  const newBus = () => {
    let n = setup.buses.length + 1;
    while (setup.buses.some((other) => other.name.toLowerCase() === `bus${n}`)) n++;
    const { baud = "", parity = "", stop_bits = "" } = values;
    return { name: `bus${n}`, [link]: address, ...(link === "serial" && { baud, parity, stop_bits }) };
  };
  const blanks = (): Problem[] =>
    [
      source === "map" &&
        map.chosen.length === 0 && { key: "profile", cause: "Upload a map, say how it counts, and choose its points." },
      source === "profile" && !profile && { key: "profile", cause: "Choose a profile." },
      !name && { key: "name", cause: "Give the device a name." },
      !bus && !address.trim() && { key: link, cause: "Say where the device is." },
    ].flatMap((blank) => blank || []);
  const add = async () => {
    const fields = fieldsOf({ name, id, every, profile: source === "map" ? `${name}.profile.yaml` : profile });
    const edit: Edit = { kind: "device", fields, bus: fieldsOf(bus ? { name: bus } : newBus()) };
    let found = blanks();
    if (found.length === 0) {
      const picked = {
        ...map.request,
        points: map.chosen,
        labels: site.reads_labels,
        description: `Imported from ${map.fileName}`,
      };
      if (source === "map") edit.profile = (await send<RegisterMap>("POST", "/register-maps/preview", picked)).profile;
      found = (await check(site.id, { edits: [...edits, edit] })).problems;
    }
    setProblems(found);
    if (found.length > 0) return;
    setEdits([...edits, edit]);
    navigate(setupLink(site.id));
  };
  const submit = (event: Event) => {
    event.preventDefault();
    run(add);
  };
  const shown = ["profile", "name", "id", "every", link, "baud"];
  const mistake = (key: string) => problems.find((p) => p.key === key)?.cause;
  const isStation = (!bus && link === "iec104") || (source === "map" && map.options.addresses === "ioa");
  const idLabel = isStation ? "Common address" : "Unit id";
  const buses = setup.buses.map((b): Option => [b.name, `${b.name} (${b.address})`]);
  return (
    <div class="setup-pair even">
      <Panel title="Add a device" note="a Modbus unit or an IEC 104 station for the gateway to read">
        <form class="setup-form" onSubmit={submit} noValidate>
          <Row label="Points from" mistake={mistake("profile")}>
            <Segments {...input("source", "Points from")} options={sources} />
          </Row>
          {source === "map" ? (
            <MapChoices map={map} />
          ) : (
            <Row label="Profile">
              <Select
                {...input("profile", "Profile")}
                options={[["", "Choose a profile"], ...plainOptions(setup.profiles)]}
              />
            </Row>
          )}
          <Row label="Name" hint={`Its points will be called ${name || "NAME"}.POINT.`} mistake={mistake("name")}>
            <TextInput {...input("name", "Name")} placeholder="Such as meter" />
          </Row>
          {buses.length > 0 && (
            <Row label="Bus">
              <Select {...input("bus", "Bus")} options={[["", "A new one"], ...buses]} />
            </Row>
          )}
          {!bus && (
            <>
              <Row label="Connected by">
                <Select
                  {...input("link", "Connected by")}
                  options={Object.entries(links).map(([key, { label }]) => [key, label])}
                />
              </Row>
              <Row label={links[link].address} hint="As the gateway sees it." mistake={mistake(link)}>
                <TextInput {...input("address", links[link].address)} placeholder={`Such as ${links[link].example}`} />
              </Row>
            </>
          )}
          {!bus && link === "serial" && (
            <Row label="Line settings" mistake={mistake("baud")}>
              <div class="test">
                <NumberInput {...input("baud", "Speed")} unit="baud" />
                <Select
                  {...input("parity", "Parity")}
                  options={["none", "even", "odd"].map((p) => [p, `Parity ${p}`])}
                />
                <Select
                  {...input("stop_bits", "Stop bits")}
                  options={[1, 2].map((n) => [String(n), plural(n, "stop bit")])}
                />
              </div>
            </Row>
          )}
          <Row label={idLabel} mistake={mistake("id")}>
            <NumberInput {...input("id", idLabel)} />
          </Row>
          <Row
            label="Poll every"
            hint="If empty, as the profile says, or each second. Slower is cheaper on a paid link."
            mistake={mistake("every")}
          >
            <DurationInput {...input("every", "Poll every")} />
          </Row>
          {problems.map((p, i) => !shown.includes(p.key ?? "") && <Mistake key={i} text={problemText(p)} />)}
          <Failure reason={error} />
          <div class="buttons">
            <button class="primary" aria-busy={busy}>
              Add to draft
            </button>
            <span class="note">Nothing goes to the site yet.</span>
          </div>
        </form>
      </Panel>
      {source === "map" ? <MapPreview map={map} /> : <ProfilePreview site={site.id} profile={profile} />}
    </div>
  );
}

/** Learns a profile's points by checking a site that has nothing else. */
function ProfilePreview({ site, profile }: { site: string; profile: string }) {
  const on = (link: Link) => ({
    text: JSON.stringify({ site, buses: [{ [link]: "localhost", devices: [{ name: "d", profile }] }] }, null, 1),
  });
  const asUnit = useCheck(site, profile ? on("tcp") : undefined);
  const notModbus = !!profile && !!asUnit.data?.problems.length;
  const asStation = useCheck(site, notModbus ? on("iec104") : undefined);
  const checked = notModbus ? asStation : asUnit;
  const points = profile && checked.data?.problems.length === 0 ? checked.data.points : [];
  return (
    <Panel title="Points" note={points.length > 0 && plural(points.length, "point")}>
      <Failure reason={checked.error} retry={checked.reload} />
      {!profile && <Empty title="Choose a profile">Its points are listed here.</Empty>}
      <ul class="profile-points">
        {points.map((point) => (
          <li key={point.name}>
            {point.label ?? point.name.slice(2)} <span class="unit">{unitOf(point)}</span>
          </li>
        ))}
      </ul>
    </Panel>
  );
}
