// What each kind of channel asks for.
import type { Option } from "../../ui/controls";
import type { ChannelKind, SecretKey, SettingKey } from "./types";

export interface Setting {
  key: SettingKey | SecretKey;
  label: string;
  example?: string;
  optional?: boolean;
  /** Shown only under "More settings". */
  rare?: boolean;
  lines?: boolean;
  options?: Option[];
}

interface Kind {
  label: string;
  help: string;
  /** Missing if the channel's URL says where messages go. */
  recipient?: { label: string; example: string };
  settings: Setting[];
}

const phone = { label: "Phone number", example: "+447700900123" };
const microsoftTokens = "https://login.microsoftonline.com/TENANT/oauth2/v2.0/token";
const rare = { optional: true, rare: true };
const ca: Setting = { key: "ca", label: "Certificate of a private authority (PEM)", lines: true, ...rare };
const base = (example: string): Setting => ({ key: "base_url", label: "Base URL", example, ...rare });

export const kinds: Record<ChannelKind, Kind> = {
  email: {
    label: "Email",
    help: "Sends through your mail server. Each route names its own recipients. For Microsoft 365, fill in OAuth 2 under More settings.",
    recipient: { label: "Email address", example: "duty@example.org" },
    settings: [
      { key: "host", label: "Mail server", example: "smtp.example.org" },
      {
        key: "security",
        label: "Encryption",
        options: [
          ["starttls", "STARTTLS (port 587)"],
          ["tls", "TLS (port 465)"],
          ["none", "None (port 25, no sign-in)"],
        ],
      },
      { key: "port", label: "Port, if not the usual one", optional: true },
      { key: "from", label: "Sender", example: "Forewarn <alarms@example.org>" },
      { key: "user", label: "User", optional: true },
      { key: "secret", label: "Password, or the client secret for OAuth 2", optional: true },
      { key: "token_url", label: "OAuth 2 token URL", example: microsoftTokens, ...rare },
      { key: "client_id", label: "OAuth 2 client ID", ...rare },
      { key: "scope", label: "OAuth 2 scope", example: "https://outlook.office365.com/.default", ...rare },
      ca,
    ],
  },
  webhook: {
    label: "Webhook",
    help: "Posts signed JSON to a program of yours.",
    settings: [
      { key: "url", label: "URL", example: "https://example.org/alarms" },
      { key: "secret", label: "Signing key" },
      ca,
    ],
  },
  slack: {
    label: "Slack-style chat",
    help: "Posts to one room. Make an incoming webhook for that room, and paste its URL.",
    settings: [{ key: "url", label: "URL of the incoming webhook" }, ca],
  },
  telegram: {
    label: "Telegram",
    help: "Sends as a bot. A person must start a chat with the bot first; a group must have it as a member.",
    recipient: { label: "Chat ID", example: "-1001234567890" },
    settings: [{ key: "secret", label: "Bot token" }, base("https://api.telegram.org"), ca],
  },
  twilio: {
    label: "SMS through Twilio",
    help: "For Twilio, and providers that copy its API.",
    recipient: phone,
    settings: [
      { key: "user", label: "Account SID" },
      { key: "secret", label: "Auth token" },
      { key: "from", label: "Sender’s number", example: "+447700900001" },
      base("https://api.twilio.com"),
      ca,
    ],
  },
  sms: {
    label: "SMS through another provider",
    help: "Write the provider’s request with {to}, {text} and {secret} in it. {digits} is the number without its +.",
    recipient: phone,
    settings: [
      { key: "url", label: "URL", example: "https://sms.example.org/send" },
      {
        key: "format",
        label: "Request",
        options: [
          ["form", "POST a form"],
          ["json", "POST JSON"],
          ["get", "GET, with everything in the URL"],
        ],
      },
      { key: "body", label: "Body", example: "key={secret}&to={to}&message={text}", lines: true, optional: true },
      { key: "secret", label: "Secret", optional: true },
      { key: "header", label: "Header", example: "Authorization: Bearer {secret}", ...rare },
      { key: "user", label: "User, for basic authentication with the secret", ...rare },
      { key: "expect", label: "Text that a good answer contains", ...rare },
      ca,
    ],
  },
  modem: {
    label: "SMS through a gateway’s modem",
    help: "Texts go out on that site’s SIM, while the site is connected.",
    recipient: phone,
    settings: [{ key: "site", label: "Site" }],
  },
};
