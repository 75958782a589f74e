import { useState } from "preact/hooks";
import { path, send } from "../../api/client";
import { useLiveValue } from "../../live/hooks";
import { plural } from "../../model/format";
import { Field, optionElements, plainOptions, Segments } from "../../ui/controls";
import { FormDialog } from "../../ui/form";
import { useSiteOptions } from "../../ui/site-options";
import { megabytes, type Offered, type Update } from "./types";

interface OfferProps {
  name: string;
  file: Update;
  onDone: (result: Offered) => void;
  onClose: () => void;
}

export function OfferDialog({ name, file, onDone, onClose }: OfferProps) {
  const [to, setTo] = useState("site");
  const sites = useSiteOptions("Choose a site");
  const { tags } = useLiveValue((live) => live.catalogue());
  return (
    <FormDialog
      title={`Offer ${name}`}
      action="Offer update"
      onSubmit={(field) => send<Offered>("POST", path`/updates/${file.id}/offer`, { [to]: field(to) }).then(onDone)}
      onClose={onClose}
    >
      <Segments
        label="Offer it to"
        value={to}
        options={[
          ["site", "One site"],
          ["tag", "Every site with a tag"],
        ]}
        onChange={setTo}
      />
      <Field label={to === "site" ? "Site" : "Tag"}>
        <select key={to} name={to} required>
          {optionElements(to === "site" ? sites : [["", "Choose a tag"], ...plainOptions(tags)])}
        </select>
      </Field>
      <p>
        Each site downloads {megabytes(file.packed)} and restarts its gateway. If the new version does not reconnect,
        the old one returns. Try one site before many.
      </p>
    </FormDialog>
  );
}

const mostNamed = 5;

/** Sites that were skipped for the same reason share a line. */
export function OfferResult({ offered, skipped }: Offered) {
  const byReason = new Map<string, string[]>();
  for (const { site, reason } of skipped) {
    if (!byReason.has(reason)) byReason.set(reason, []);
    byReason.get(reason)?.push(site);
  }
  return (
    <div class="update-result" role="status">
      <strong>Offered to {plural(offered.length, "site")}.</strong>
      {[...byReason].map(([reason, sites]) => (
        <p key={reason} class="text">
          Skipped {sites.slice(0, mostNamed).join(", ")}
          {sites.length > mostNamed && ` and ${plural(sites.length - mostNamed, "other")}`}: {reason}.
        </p>
      ))}
    </div>
  );
}
