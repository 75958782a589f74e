import type { Answer } from "../../api/operations";

export type Update = Answer<"POST /updates">;
export type OfferStatus = Offer["status"];
export type Offer = Answer<"GET /update-offers">["offers"][number];
export type Offered = Answer<"POST /updates/{update}/offer">;
export const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;

export const canCancel = ({ status }: Offer) => status === "waiting" || status === "downloading";
export const hasFailed = ({ status }: Offer) => status === "refused" || status === "rolled_back";
export const isOpen = (offer: Offer) => canCancel(offer) || ["installing", "on_trial"].includes(offer.status);
