import { useEffect, useRef, useState } from "preact/hooks";
import { useResource } from "../../api/resource";
import type { Site } from "../../api/types";
import { useConnection, useLiveValue } from "../../live/hooks";
import { count, plural } from "../../model/format";
import { Field, Select, type Option } from "../../ui/controls";
import { useAction } from "../../ui/form";
import { Failure, Loaded } from "../../ui/panel";
import { navigate } from "../../ui/router";
import { ask } from "./ask";
import { Diff, Outcome, sentence, setupLink } from "./shared";
import type { Order, Plan, Rollout } from "./types";

interface SendProps {
  site: Site;
  title: string;
  /** An order with edits may be turned to a tag. */
  order: Order;
  comment: string;
  warning?: string;
  onSent?: () => void;
  onClose: () => void;
}

const acts = (plan: Plan) => plan.action === "send" || plan.action === "withdraw";

/** Shows what an order would do at each site, sends it, and goes on to its results. */
export function SendDialog({ site, title, order, comment, warning, onSent, onClose }: SendProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  useEffect(() => dialog.current?.showModal(), []);
  const [tag, setTag] = useState("");
  const [why, setWhy] = useState(comment);
  const [leftOut, setLeftOut] = useState<string[]>([]);
  const { busy, error, run } = useAction();
  const tags = useLiveValue((live) => live.catalogue()).tags;

  const aimed = tag ? { ...order, site: undefined, tag } : order;
  const preview = useResource(tag, (signal) => ask<{ sites: Plan[] }>("/rollouts/preview", aimed, signal));
  const going = preview.loading ? [] : (preview.data?.sites.filter((p) => acts(p) && !leftOut.includes(p.site)) ?? []);
  const submit = (event: Event) => {
    event.preventDefault();
    run(async () => {
      const bases = Object.fromEntries(going.map((plan) => [plan.site, plan.base]));
      const rollout = await ask<Rollout>("/rollouts", { ...aimed, comment: why, bases });
      if (rollout.sites?.some(({ revision }) => revision > 0)) onSent?.();
      onClose();
      navigate(setupLink(site.id, `rollouts/${rollout.id}`));
    });
  };
  const toggle = (id: string) => setLeftOut(leftOut.includes(id) ? leftOut.filter((s) => s !== id) : [...leftOut, id]);
  const targets: Option[] = [["", `Only ${site.name}`], ...tags.map((t): Option => [t, `Every site tagged ${t}`])];
  return (
    <dialog ref={dialog} class="send" aria-label={title} onClose={onClose}>
      {/* The focus starts here, so that Enter pressed twice does not send. */}
      <h2 class="question" tabIndex={-1} autofocus>
        {title}
      </h2>
      <form class="stacked" onSubmit={submit}>
        {order.edits && tags.length > 0 && (
          <Field label="Send to">
            <Select label="Send to" value={tag} options={targets} onChange={setTag} />
          </Field>
        )}
        {warning && <p>{warning}</p>}
        <Loaded resource={preview}>{({ sites }) => <Plans plans={sites} leftOut={leftOut} toggle={toggle} />}</Loaded>
        <Field label="Comment, for the list of revisions">
          <input value={why} maxLength={500} onInput={(event) => setWhy(event.currentTarget.value)} />
        </Field>
        <Failure reason={error} />
        <div class="buttons">
          <button class="primary" disabled={going.length === 0} aria-busy={busy}>
            Send to {plural(going.length, "site")}
          </button>
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
        </div>
      </form>
    </dialog>
  );
}

function Plans({ plans, leftOut, toggle }: { plans: Plan[]; leftOut: string[]; toggle: (site: string) => void }) {
  const { state } = useConnection();
  const refused = plans.filter((plan) => plan.action === "not_sent");
  const changed = plans.filter(acts);
  const same = plans.filter((plan) => plan.action === "unchanged");
  return (
    <div class="plans">
      {plans.length > 1 && (
        <p>
          Of {plural(plans.length, "site")}, {count(changed.length)} would change, {count(refused.length)} cannot take
          it and {count(same.length)} would stay the same.
        </p>
      )}
      {[...refused, ...changed, ...same].map((plan) => {
        const site = state.sites.get(plan.site);
        const included = !leftOut.includes(plan.site);
        return (
          <div key={plan.site} role="group" aria-label={site?.name ?? plan.site}>
            <div class="buttons">
              <label class="text">
                {acts(plan) && plans.length > 1 && (
                  <input type="checkbox" checked={included} onChange={() => toggle(plan.site)} />
                )}
                <strong>{site?.name ?? plan.site}</strong>
              </label>
              {included ? <Outcome status={plan.action} /> : <span class="muted">Left out</span>}
              {plan.reason && <span class="text">{sentence(plan.reason)}</span>}
              {plan.action === "send" && !site?.connected && (
                <span class="note">It is not connected, so this will wait for it.</span>
              )}
            </div>
            {acts(plan) && <FoldedDiff lines={plan.diff} open={plan === changed[0]} />}
          </div>
        );
      })}
    </div>
  );
}

function FoldedDiff({ lines, open }: { lines: string[]; open: boolean }) {
  const [shown, setShown] = useState(open);
  return (
    <details open={shown} onToggle={(event) => setShown(event.currentTarget.open)}>
      <summary>Difference</summary>
      {shown && <Diff lines={lines} />}
    </details>
  );
}
