import type { SiteProps } from "../site/page";

export const SiteControls: (props: SiteProps) => null = () => null;
