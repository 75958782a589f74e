export interface Update {
  id: number;
  version: string;
  platform: string;
  downgrade_from?: string;
  /** Bytes that a site downloads. */
  packed: number;
  key: string;
  created: string;
  author: string;
}

export type OfferStatus =
  "waiting" | "downloading" | "installing" | "on_trial" | "installed" | "refused" | "rolled_back" | "cancelled";

export interface Offer {
  site: string;
  update: number;
  version: string;
  status: OfferStatus;
  reason: string;
  received: number;
  packed: number;
  changed: string;
}

export interface Offered {
  offered: string[];
  skipped: { site: string; reason: string }[];
}

export const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;

export const canCancel = ({ status }: Offer) => status === "waiting" || status === "downloading";
export const hasFailed = ({ status }: Offer) => status === "refused" || status === "rolled_back";
export const isOpen = (offer: Offer) => canCancel(offer) || ["installing", "on_trial"].includes(offer.status);
