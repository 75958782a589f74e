import type { SiteProps } from "../site/page";

export const SiteDrift: (props: SiteProps) => null = () => null;
