import { useLiveValue } from "../../live/hooks";
import {
  byReading,
  comparisons,
  parseLimit,
  parseView,
  sortedPoint,
  statuses,
  type FleetView,
} from "../../model/fleet";
import { plainOptions, Select, TypedInput, type Option } from "../../ui/controls";
import { setQuery, useQuery } from "../../ui/router";

export function clearFilters(): void {
  setQuery({ q: "", status: "", tag: "", point: "", is: "", value: "", page: "" });
}

function orderLabel(view: FleetView): string {
  if (view.sort === "name") return view.reverse ? "Z to A" : "A to Z";
  if (sortedPoint(view)) return view.reverse ? "Lowest first" : "Highest first";
  return view.reverse ? "Worst last" : "Worst first";
}

export function Filters() {
  const { points, labels, tags } = useLiveValue((live) => live.catalogue());
  const view = parseView(useQuery());
  const choose = (key: string) => (value: string) => setQuery({ [key]: value, page: "" });
  const type = (key: string) => (value: string) => setQuery({ [key]: value, page: "" }, true);
  const sorts: Option[] = [
    ["severity", "Sort by severity"],
    ["name", "Sort by name"],
    ...points.map((name): Option => [byReading + name, `Sort by ${labels.get(name) ?? name}`]),
  ];
  const unreadable = view.point !== "" && view.value !== "" && Number.isNaN(parseLimit(view.value));
  return (
    <div class="toolbar" role="search">
      <TypedInput label="Search sites" placeholder="Search name, tag or alarm" value={view.q} onChange={type("q")} />
      <Select
        label="Status"
        value={view.status}
        options={statuses.map(({ key, label }) => [key, key ? label : "Any status"])}
        onChange={choose("status")}
      />
      <Select
        label="Tag"
        value={view.tag}
        options={[["", "Any tag"], ...plainOptions(tags)]}
        onChange={choose("tag")}
      />
      <div class="group">
        <Select
          label="Filter by reading"
          value={view.point}
          options={[["", "Filter by a reading"], ...points.map((name): Option => [name, labels.get(name) ?? name])]}
          onChange={(point) => setQuery(point ? { point, page: "" } : { point, is: "", value: "", page: "" })}
        />
        {view.point && (
          <>
            <Select
              label="Comparison"
              value={view.is}
              options={plainOptions(comparisons.map((c) => c.key))}
              onChange={choose("is")}
            />
            <TypedInput
              label="Limit"
              placeholder="number"
              value={view.value}
              invalid={unreadable}
              onChange={type("value")}
            />
          </>
        )}
      </div>
      {unreadable && (
        <span class="note" role="alert">
          Write the limit like 1500 or 30.5
        </span>
      )}
      <div class="group last">
        <Select
          label="Sort by"
          value={view.sort}
          options={sorts}
          onChange={(sort) => setQuery({ sort, reverse: "", page: "" })}
        />
        <button type="button" title="Reverse the order" onClick={() => choose("reverse")(view.reverse ? "" : "1")}>
          {orderLabel(view)}
        </button>
      </div>
    </div>
  );
}
