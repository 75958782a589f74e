import { useState } from "preact/hooks";
import { plural } from "../../model/format";
import { Empty, Loaded, Panel } from "../../ui/panel";
import { navigate } from "../../ui/router";
import { useMay, useMayOnAll } from "../../ui/session";
import { ProposedWatches } from "../drift/proposals";
import { ModelCards, useModelList } from "../models/shared";
import { DeclareStorm, Storms, useStorms } from "../models/storms";
import { CrewPanel } from "./crew";
import { AssetRanking } from "./ranking";
import { RiskHeader } from "./shared";

const cardsAtOnce = 12;

export function RiskPage() {
  const operator = useMay("operator");
  const mayWatchAll = useMayOnAll("operator");
  const list = useModelList();
  const storms = useStorms();
  const [shown, setShown] = useState(cardsAtOnce);
  const reload = () => {
    storms.reload();
    list.reload();
  };
  return (
    <>
      <RiskHeader>
        {operator && (
          <div class="tools">
            <DeclareStorm onChange={reload} />
            <button type="button" class="primary" onClick={() => navigate("/models/new")}>
              New model
            </button>
          </div>
        )}
      </RiskHeader>
      <Storms storms={storms.data?.storms ?? []} onChange={reload} />
      <CrewPanel />
      {mayWatchAll && <ProposedWatches />}
      <Panel title="Models" note="from how their assets stand now">
        <Loaded resource={list}>
          {({ models }) =>
            models.length === 0 ? (
              <Empty title="No models yet">
                A model says which assets back each other up, and warns when an outage becomes too likely.{" "}
                {operator ? "Choose New model to start from a template." : "An operator can add one."}
              </Empty>
            ) : (
              <>
                <ModelCards models={models} limit={shown} />
                {models.length > shown && (
                  <div class="pager">
                    <button type="button" onClick={() => setShown(2 * shown)}>
                      Show more ({plural(models.length - shown, "model")} left)
                    </button>
                  </div>
                )}
              </>
            )
          }
        </Loaded>
      </Panel>
      <AssetRanking />
    </>
  );
}
