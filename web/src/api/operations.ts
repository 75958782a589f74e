// Reads the types of bodies and answers out of schema.d.ts, by route: Answer<"GET /sites/{site}">.
import type { paths } from "./schema";

type Operations = {
  [P in keyof paths]: {
    [M in Exclude<keyof paths[P], "parameters"> & string]: { route: `${Uppercase<M>} ${P}`; is: paths[P][M] };
  }[Exclude<keyof paths[P], "parameters"> & string];
}[keyof paths];

type Route = Operations["route"];
type Operation<R extends Route> = Extract<Operations, { route: R }>["is"];
type Json<T> = T extends { content: { "application/json": infer J } } ? J : never;
type Success<T> = T extends { responses: infer R } ? R[keyof R & (200 | 201 | 202)] : never;

export type Answer<R extends Route> = Json<Success<Operation<R>>>;
export type Body<R extends Route> = Operation<R> extends { requestBody?: infer B } ? Json<B> : never;

/** An entry of a list that may be null or absent. */
export type Item<T extends unknown[] | null | undefined> = NonNullable<T>[number];
