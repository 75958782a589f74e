import type { SiteProps } from "../site/page";

export const SiteModels: (props: SiteProps) => null = () => null;
