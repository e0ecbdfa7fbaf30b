// Generated from the Rust types by `SPOOLGATE_UPDATE=1 cargo test --lib browser_types`.

/** Who the caller is, and what they may do. */
export type Me = {
  /** Their name. */
  user: string;
  /** Whether they may see everything, and change the rules. */
  admin: boolean;
  /** Whether they may steer jobs, bundles and deliveries. */
  operator: boolean;
  /** Whether they may read any documents. */
  reader: boolean;
  /** The recipients whose bundles are in their inbox. */
  recipients: Array<string>;
  /** Where they may send documents: names, and patterns with `*`. */
  send_to: Array<string>;
  /** For a browser, what to send as `X-CSRF-Token`. */
  csrf_token: string | null;
};

/** Some of a list. */
export type InboxBundleList = {
  items: Array<InboxBundle>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** A bundle that the caller has been sent. */
export type InboxBundle = {
  id: number;
  /** Who gets it. */
  recipient: string;
  state: BundleState;
  /** The schedule that it waits or waited for. */
  schedule: string | null;
  /** Whether a person asked for it, and not a distribution. */
  reprint: boolean;
  /** How many documents it has. */
  documents: number;
  /** Where it goes. There are none for a recipient who reads online. */
  destinations: Array<string>;
  /** When it was begun. */
  created: string;
  /** Who approved or rejected it. */
  judged_by: string | null;
  /** When its deliveries were made. */
  released: string | null;
  /** The reports that its documents are of. */
  reports: Array<string>;
};

/** Where a bundle is on its way. */
export type BundleState =
  /** It gathers documents until its schedule runs */
  | "open"
  /** It waits for approval */
  | "unapproved"
  /** The service is about to release it */
  | "due"
  /** Its deliveries have been made */
  | "released"
  /** It will not be sent */
  | "rejected";

/** A bundle, with its documents. */
export type BundleDetails = {
  id: number;
  /** Who gets it. */
  recipient: string;
  state: BundleState;
  /** The schedule that it waits or waited for. */
  schedule: string | null;
  /** Whether a person asked for it, and not a distribution. */
  reprint: boolean;
  /** How many documents it has. */
  documents: number;
  /** Where it goes. There are none for a recipient who reads online. */
  destinations: Array<string>;
  /** When it was begun. */
  created: string;
  /** Who approved or rejected it. */
  judged_by: string | null;
  /** When its deliveries were made. */
  released: string | null;
  /** In the bundle's order. */
  contents: Array<BundledDocument>;
  /** The `after` that gives more of `contents`, if a `limit` left some out. */
  contents_next: string | null;
  /** Whether the caller may read the bundle's pages. */
  readable: boolean;
};

/** A document as a bundle has it. */
export type BundledDocument = {
  document: number;
  /** The report that it is archived as. */
  report: string;
  /** The job that has its pages. */
  job: number;
  /** How many of its pages are in the bundle. */
  pages: number;
  /** The fields that the recipient does not see. */
  masked: Array<string>;
  /** As the recipient gets them. Null unless the caller may read the bundle. */
  fields: Record<string, FieldValue> | null;
  /** Whether the caller may open the document itself. */
  readable: boolean;
};

/** An integer is a number. Text, decimals and dates are strings. A list has its values, and a range its two ends. */
export type FieldValue = number | string | Array<FieldValue>;

/** A job that is durable. */
export type Submitted = {
  id: number;
};

/** Some of a list. */
export type FolderList = {
  items: Array<Folder>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** Something that can be searched: a folder of reports, or one report. */
export type Folder = {
  kind: FolderKind;
  /** As the rules call it. */
  name: string;
  /** Those of its reports that the caller can read. */
  reports: Array<string>;
  /** What can be tested and sorted by. */
  fields: Array<SearchField>;
};

/** Whether a search names it as `folder` or as `report`. */
export type FolderKind = "folder" | "report";

/** A field of the reports in a folder. */
export type SearchField = {
  /** In lower case. */
  name: string;
  /** `text`, `integer`, `decimal` or `date`. */
  type: string;
};

/** Some of a list. */
export type FoundDocumentList = {
  items: Array<FoundDocument>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** A document that a search found. */
export type FoundDocument = {
  id: number;
  /** The report that it is archived as. */
  report: string;
  /** The job that has its pages. */
  job: number;
  /** When that job arrived. */
  arrived: string;
  /** When it expires. Null is never. */
  keep_until: string | null;
  /** In its job. Null for an expected custom report that is empty. */
  first_page: number | null;
  /** In its job. */
  last_page: number | null;
  /** How many it has. */
  pages: number;
  /** Its pages in the job, as pairs of a first and a last. */
  ranges: Array<Array<number>>;
  /** Whether these are pages that the report did not recognise. */
  unmatched: boolean;
  /** Why its owner is in doubt, so that nobody gets it. Left out if that is not so. */
  withheld?: Array<string>;
  /** What was odd in its pages, or is not drawn. */
  remarks: Array<string>;
  /** Its index values, by their names. */
  fields: Record<string, FieldValue>;
  /** For each field that is kept page by page, its values. */
  page_values: Record<string, Array<PageValue>>;
  /** The first lines that have the words, if words were searched for. */
  hits?: Array<Hit> | null;
};

/** A field's value on one page. */
export type PageValue = {
  /** In the job. */
  page: number;
  value: FieldValue;
};

/** A line that has a word or a phrase that was searched for. */
export type Hit = {
  /** In the document, from 1. */
  page: number;
  /** From 1. */
  line: number;
  /** The line. */
  text: string;
};

/** How many documents a search finds. */
export type Count = {
  /** Up to 10,000. */
  count: number;
  /** Whether there are more than that. */
  more: boolean;
};

/** A reprint that is queued. */
export type Reprinted = {
  /** The new bundle. */
  bundle: number;
};

/** A document, with all that is known of it. */
export type DocumentDetails = {
  id: number;
  /** The report that it is archived as. */
  report: string;
  /** The job that has its pages. */
  job: number;
  /** When that job arrived. */
  arrived: string;
  /** When it expires. Null is never. */
  keep_until: string | null;
  /** In its job. Null for an expected custom report that is empty. */
  first_page: number | null;
  /** In its job. */
  last_page: number | null;
  /** How many it has. */
  pages: number;
  /** Its pages in the job, as pairs of a first and a last. */
  ranges: Array<Array<number>>;
  /** Whether these are pages that the report did not recognise. */
  unmatched: boolean;
  /** Why its owner is in doubt, so that nobody gets it. Left out if that is not so. */
  withheld?: Array<string>;
  /** What was odd in its pages, or is not drawn. */
  remarks: Array<string>;
  /** Its index values, by their names. */
  fields: Record<string, FieldValue>;
  /** For each field that is kept page by page, its values. */
  page_values: Record<string, Array<PageValue>>;
  /** The status in force. */
  review: ReviewStatus;
  /** Every status that it has been given, oldest first. */
  reviews: Array<Review>;
  /** By page, then oldest first. */
  notes: Array<Note>;
  /** Oldest first. */
  corrections: Array<Correction>;
  /** The documents that share a field of `related_by` with it and that the caller may read, newest first. */
  related: Array<Related>;
  /** The `after` that gives more of `related`, if a `limit` left some out. */
  related_next: string | null;
  /** The legal holds that have pinned it. */
  holds: Array<string>;
  /** The fields that it had before, oldest first. */
  history: Array<FormerFields>;
  /** Whether its text alone would lose something that its pages show. */
  drawn: boolean;
};

/** What a reviewer thinks of a document. */
export type ReviewStatus =
  /** Nobody has judged it */
  | "unreviewed"
  /** It needs another look */
  | "flagged"
  /** It is right */
  | "approved"
  /** It is wrong */
  | "rejected";

/** A review status that somebody gave. */
export type Review = {
  status: ReviewStatus;
  /** Who gave it. */
  who: string;
  /** When they did. */
  at: string;
};

/** A note on a page. */
export type Note = {
  /** Within the document. */
  page: number;
  /** What it says. */
  text: string;
  /** Who wrote it. */
  who: string;
  /** When they did. */
  at: string;
};

/** A change that somebody made to an index value. */
export type Correction = {
  /** The field's name. */
  field: string;
  /** Null if it had no value. */
  before: FieldValue | null;
  /** Null if its value was removed. */
  after: FieldValue | null;
  /** Who made it. */
  who: string;
  /** When they did. */
  at: string;
};

/** A document that shares a field's value with another. */
export type Related = {
  id: number;
  /** The report that it is archived as. */
  report: string;
  /** The field that they share. */
  by: string;
};

/** The fields that a document had until a reindex changed them. */
export type FormerFields = {
  /** The time of the reindex. */
  until: string;
  /** By their names. */
  fields: Record<string, FieldValue>;
};

/** The text of one page. */
export type PageLines = {
  /** Its number, as it was asked for. */
  page: number;
  /** From the top. */
  lines: Array<string>;
};

/** Where some text next stands in a document. */
export type NextHit = {
  /** In the document. Null if no later page has the text. */
  page: number | null;
  /** From 1. */
  line: number | null;
};

/** Some of a list. */
export type NamedSavedSearchList = {
  items: Array<NamedSavedSearch>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** Something that is saved, with its name. */
export type NamedSavedSearch = {
  /** The query of the search page. */
  query: string;
  /** As it was saved. */
  name: string;
};

/** Some of a list. */
export type NamedViewList = {
  items: Array<NamedView>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** Something that is saved, with its name. */
export type NamedView = {
  /** The report that it is for. */
  report: string;
  /** How many lines at the top of a page stay in place. */
  heading: number;
  /** How many of the last of those name the columns. */
  titles: number;
  /** In the order in which they are shown. */
  columns: Array<ViewColumn>;
  /** As it was saved. */
  name: string;
};

/** A column of a logical view. */
export type ViewColumn = {
  /** Its heading. */
  name: string;
  /** Where it starts on the page. */
  column: number;
  /** In characters. */
  width: number;
  /** Whether it is left out. */
  hidden: boolean;
  /** Whether it stays in place while the others scroll. */
  locked: boolean;
  /** What a row must have here: some text, or `=`, `!=`, `<`, `<=`, `>` or `>=` and a value. */
  filter: string;
};

/** The status, with what only the rules and the last day can tell. */
export type Console = {
  /** Whether any service runs. */
  running: boolean;
  /** The services that run. */
  nodes: Array<Node>;
  /** Where they listen. */
  listeners: Array<Listener>;
  /** Their printer sessions with hosts. */
  sessions: Array<Session>;
  jobs: JobCounts;
  deliveries: DeliveryCounts;
  bundles: BundleCounts;
  /** How many documents lack a recipient. */
  unaddressed: number;
  /** The delivery that has waited longest. */
  oldest_waiting: Delivery | null;
  /** The destinations with something unsent, the longest waiting first. */
  queues: Array<Queue>;
  /** The `after` that gives more of `queues`, if a `limit` left some out. */
  queues_next: string | null;
  /** The names and patterns that are paused. */
  paused: Array<string>;
  /** Those that are not cleared, oldest first. */
  alerts: Array<Alert>;
  /** Work that keeps failing, oldest first. */
  set_aside: Array<SetAside>;
  /** Those of the settings. */
  webhooks: Array<Webhook>;
  disk: Disk;
  /** Those of the rules. */
  schedules: Array<Schedule>;
  /** The names of the selectors. */
  selectors: Array<string>;
  /** The last 24 hours, the present one last. */
  throughput: Array<Hour>;
};

/** A running service. */
export type Node = {
  /** Its host and its data folder. */
  name: string;
  /** Of Spoolgate. */
  version: string;
  /** The fingerprint of its rules. */
  rules: string;
};

/** A port that a service listens on. */
export type Listener = {
  /** The section of the settings. */
  section: string;
  /** With its port. */
  address: string;
};

/** A printer session with a host. */
export type Session = {
  /** As in the settings. */
  url: string;
  state: SessionState;
  /** Since when it is in that state. */
  since: string;
  /** The device that the host gave it. */
  device: string;
  /** The application that it is bound to. */
  application: string;
  /** Why it is not connected. */
  reason: string | null;
};

/** How a printer session stands with its host. */
export type SessionState = "connecting" | "connected" | "retrying";

/** How many jobs are in each state. */
export type JobCounts = {
  received: number;
  held: number;
  routed: number;
  archiving: number;
  archived: number;
};

/** How many deliveries are in each state. */
export type DeliveryCounts = {
  queued: number;
  sending: number;
  retrying: number;
  held: number;
  sent: number;
  failed: number;
};

/** How many bundles wait in each state. */
export type BundleCounts = {
  open: number;
  unapproved: number;
  due: number;
};

/** One job or bundle on its way to one destination. */
export type Delivery = {
  id: number;
  /** The routed job, or that of the bundle's first document. */
  job: number;
  /** Null for a routed job. */
  bundle: number | null;
  /** Who it is for, if a rule named a recipient. */
  recipient: string | null;
  /** The queue that it is in. */
  destination: string;
  state: DeliveryState;
  /** From 1 to 100; the highest goes first. */
  priority: number;
  /** How many have begun. */
  attempts: number;
  /** When it was queued. */
  created: string;
  /** When it is tried next, if it waits for a time. */
  next_attempt: string | null;
  /** When its record is removed. */
  retain_until: string | null;
  /** What the last attempt ended with. */
  reason: string | null;
};

/** Where a delivery is on its way. */
export type DeliveryState =
  /** Waiting for its turn */
  | "queued"
  /** An attempt is under way */
  | "sending"
  /** The last attempt failed, and there will be another */
  | "retrying"
  /** Waiting for an operator */
  | "held"
  /** Its destination has taken it */
  | "sent"
  /** Refused for good, or out of retries */
  | "failed";

/** What one destination has not sent. */
export type Queue = {
  /** The destination's name, or its URL if it has no rule. */
  name: string;
  state: QueueState;
  /** Deliveries that are queued, sending or retrying. */
  waiting: number;
  /** Deliveries that are held. */
  held: number;
  /** Deliveries that have failed. */
  failed: number;
  /** When the oldest that waits was queued. */
  oldest: string | null;
  /** Why its first delivery is retrying. */
  reason: string | null;
};

/** What a destination is doing. */
export type QueueState = "paused" | "sending" | "retrying" | "waiting" | "idle";

/** Something that needs a person. */
export type Alert = {
  /** Its number. */
  id: number;
  /** When it was raised. */
  at: string;
  /** What happened. */
  text: string;
  /** The ids and names that the text is about. */
  data: Record<string, unknown>;
  /** When a person cleared it, or its cause ended. */
  cleared: string | null;
};

/** A piece of work that keeps failing. Later work passes it, and it is tried again by itself. */
export type SetAside = {
  stage: Stage;
  /** What it is, such as "job 7". */
  item: string;
  /** How often it has failed. */
  failures: number;
  /** Why it failed the last time. */
  reason: string;
  /** When it first failed. */
  since: string;
  /** When it is tried again. */
  next_try: string;
};

/** Its name is in the log, the metrics and the database, so it never changes. */
export type Stage =
  /** Takes files from watched folders. */
  | "capturing"
  /** Makes jobs of the transfers that a dead node left. */
  | "recovering"
  /** Puts received jobs before the rules. */
  | "routing"
  /** Runs selectors on the held jobs. */
  | "selecting"
  /** Splits jobs into documents. */
  | "archiving"
  /** Adds archived pages to the full-text index. */
  | "indexing text"
  /** Runs schedules, and releases the bundles that are due. */
  | "distributing"
  /** Sends deliveries. */
  | "delivering"
  /** Counts the pages of routed jobs, for accounting. */
  | "counting pages"
  /** Removes old deliveries and events. */
  | "retention"
  /** Deletes documents whose time is over. */
  | "expiry"
  /** Follows the other nodes' rules. */
  | "comparing rules";

/** A server that hears of events. */
export type Webhook = {
  /** Its URL, without the path, which may be a secret. */
  server: string;
  state: WebhookState;
  /** Why it has not taken the next event. */
  reason: string | null;
};

/** Whether a webhook takes its events. */
export type WebhookState = "ok" | "retrying";

/** The disk of the data folder. */
export type Disk = {
  /** In bytes. */
  free: number;
  /** In bytes. */
  size: number;
};

/** When a schedule runs, and what it waits for. */
export type Schedule = {
  /** As the rules call it. */
  name: string;
  /** How many bundles wait for it. */
  open: number;
  /** When it last ran. */
  last_run: string | null;
  /** Its next time, if it has times. */
  next_run: string | null;
  /** By when its reports must have arrived. */
  next_deadline: string | null;
  /** The reports that it waits for. */
  missing: Array<string>;
  /** The reports that have missed a deadline. */
  late: Array<string>;
};

/** One hour's work. */
export type Hour = {
  /** Its start. */
  hour: string;
  /** How many arrived. */
  jobs: number;
  /** Of all copies. */
  pages_sent: number;
};

/** How many things an operation did its work for. */
export type Done = {
  /** Their number. */
  done: number;
};

/** Some of a list. */
export type JobList = {
  items: Array<Job>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** One spool file as a host sent it. */
export type Job = {
  id: number;
  /** The queue that it arrived in. */
  queue: string;
  /** What its sender called it. */
  name: string;
  /** Its sender's user. */
  user: string;
  /** Its size. */
  bytes: number;
  state: JobState;
  /** Why it is held. */
  reason: string | null;
  /** When it became durable. */
  arrived: string;
  /** What its sender said of it, as the rules have left that. */
  attributes: Record<string, string>;
  /** How it was read, in the keys of a format. Null until it has been read. */
  format: Record<string, unknown> | null;
  /** The keys of `format` that no rule stated. */
  detected: Array<string>;
  /** What was odd in its data. */
  remarks: Array<string>;
};

/** Where a job is on its way. */
export type JobState =
  /** Safe, and waiting for the rules */
  | "received"
  /** Waiting for an operator */
  | "held"
  /** Queued for its destinations, or sent to them */
  | "routed"
  /** Being split and indexed */
  | "archiving"
  /** Its documents are in the archive */
  | "archived";

/** A job, and its way from its sender to its recipients. */
export type JobDetails = {
  id: number;
  /** The queue that it arrived in. */
  queue: string;
  /** What its sender called it. */
  name: string;
  /** Its sender's user. */
  user: string;
  /** Its size. */
  bytes: number;
  state: JobState;
  /** Why it is held. */
  reason: string | null;
  /** When it became durable. */
  arrived: string;
  /** What its sender said of it, as the rules have left that. */
  attributes: Record<string, string>;
  /** How it was read, in the keys of a format. Null until it has been read. */
  format: Record<string, unknown> | null;
  /** The keys of `format` that no rule stated. */
  detected: Array<string>;
  /** What was odd in its data. */
  remarks: Array<string>;
  /** The reports that it is archived as. */
  reports: Array<ArchivedAs>;
  /** Every delivery that has pages of it. Left out if `brief`. */
  deliveries?: Array<Delivery> | null;
  /** Every time that pages of it left. Left out if `brief`. */
  sent?: Array<Sending> | null;
};

/** A run of a job. */
export type ArchivedAs = {
  /** The report's name. */
  report: string;
  /** How many it has. */
  pages: number;
  /** How many it has. */
  documents: number;
};

/** Pages that have left for somebody, or that are on their way to them. */
export type Sending = {
  /** When they left. Null if they have not. */
  sent: string | null;
  state: SendingState;
  /** Who they are for, if a rule named a recipient. */
  recipient: string | null;
  /** Null while their bundle is not released. */
  destination: string | null;
  /** The destination's address. */
  url: string | null;
  /** Null while their bundle is not released. */
  delivery: number | null;
  /** Null if they go as a whole job. */
  bundle: number | null;
  /** Of one copy, once they have left and been counted. */
  pages: number | null;
  /** How many copies left. */
  copies: number | null;
};

/** The state of the delivery, or of the bundle while that has none. */
export type SendingState = DeliveryState | BundleState;

/** Some of a list. */
export type SendingList = {
  items: Array<Sending>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** What came of an order. */
export type Outcome = {
  /** How many it took effect for. For a dry run, how many it is for. */
  done: number;
  /** The first 100 that it did nothing for. */
  passed: Array<Passed>;
  /** How many more there are of those. */
  more_passed?: number | null;
  /** Those for which it is not known yet: a delivery whose attempt may still get through, or a job that the service has
   * not finished with. */
  under_way: Array<number>;
  /** For a dry run, those that the order is for. */
  ids?: Array<number> | null;
};

/** Something that an order did nothing for. */
export type Passed = {
  id: number;
  /** Why, in a sentence that names it. */
  reason: string;
};

/** Some of a list. */
export type DeliveryList = {
  items: Array<Delivery>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** A delivery, with every attempt at it. */
export type DeliveryDetails = {
  id: number;
  /** The routed job, or that of the bundle's first document. */
  job: number;
  /** Null for a routed job. */
  bundle: number | null;
  /** Who it is for, if a rule named a recipient. */
  recipient: string | null;
  /** The queue that it is in. */
  destination: string;
  state: DeliveryState;
  /** From 1 to 100; the highest goes first. */
  priority: number;
  /** How many have begun. */
  attempts: number;
  /** When it was queued. */
  created: string;
  /** When it is tried next, if it waits for a time. */
  next_attempt: string | null;
  /** When its record is removed. */
  retain_until: string | null;
  /** What the last attempt ended with. */
  reason: string | null;
  /** Oldest first. */
  history: Array<Attempt>;
};

/** One try at one destination. An attempt that fails over is two of these, with the same number. */
export type Attempt = {
  /** Its number, from 1. */
  attempt: number;
  /** When it began. */
  began: string;
  /** When it ended. */
  ended: string | null;
  /** Where it went. */
  destination: string;
  outcome: AttemptOutcome;
  /** What the remote end said. */
  words: string | null;
};

/** How an attempt ended. */
export type AttemptOutcome =
  /** The destination took it. */
  | "sent"
  /** It may work later. */
  | "failed"
  /** It was refused for good. */
  | "refused"
  /** The fault is in the job. */
  | "unsendable"
  /** It has not ended yet. */
  | "under way"
  /** The service stopped during it. */
  | "interrupted";

/** Some of a list. */
export type DestinationList = {
  items: Array<Destination>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** A destination that has a rule, or something unsent. */
export type Destination = {
  /** The destination's name, or its URL if it has no rule. */
  name: string;
  state: QueueState;
  /** Deliveries that are queued, sending or retrying. */
  waiting: number;
  /** Deliveries that are held. */
  held: number;
  /** Deliveries that have failed. */
  failed: number;
  /** When the oldest that waits was queued. */
  oldest: string | null;
  /** Why its first delivery is retrying. */
  reason: string | null;
  /** Its address, if it has a rule. */
  url: string | null;
  /** The destination that takes over when it fails. */
  failover: string | null;
};

/** What came of an order for a destination. */
export type DestinationReply = {
  /** What the remote end said of a test page, which may be nothing. */
  words: string;
};

/** Some of a list. */
export type BundleList = {
  items: Array<Bundle>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** What one recipient gets at one time. */
export type Bundle = {
  id: number;
  /** Who gets it. */
  recipient: string;
  state: BundleState;
  /** The schedule that it waits or waited for. */
  schedule: string | null;
  /** Whether a person asked for it, and not a distribution. */
  reprint: boolean;
  /** How many documents it has. */
  documents: number;
  /** Where it goes. There are none for a recipient who reads online. */
  destinations: Array<string>;
  /** When it was begun. */
  created: string;
  /** Who approved or rejected it. */
  judged_by: string | null;
  /** When its deliveries were made. */
  released: string | null;
};

/** Some of a list. */
export type UnaddressedList = {
  items: Array<Unaddressed>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** A document that nobody got, or not everybody who should have. */
export type Unaddressed = {
  document: number;
  /** The job that has its pages. */
  job: number;
  /** The report that it is archived as. */
  report: string;
  /** Why it is withheld, or which recipient is missing and why. */
  reason: string;
  /** Whether its owner is in doubt, so that nobody gets it. */
  withheld: boolean;
};

/** Some of a list. */
export type HoldList = {
  items: Array<Hold>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** It keeps documents from every kind of deletion. */
export type Hold = {
  /** As it was added. */
  name: string;
  /** When it was added. */
  created: string;
  /** How many it covers. Null except for an admin, since a count would answer any question about a field's value. */
  documents: number | null;
  /** The report that it is limited to. */
  report: string | null;
  /** Its condition. */
  where: string | null;
  /** Why it cannot be judged under the present rules. It keeps what it has, and nothing expires meanwhile. */
  problem: string | null;
};

/** Some of a list. */
export type AuditEntryList = {
  items: Array<AuditEntry>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** One entry of the audit trail. */
export type AuditEntry = {
  /** From 1, without gaps. */
  number: number;
  /** When it happened. */
  at: string;
  /** A user, or `spoolgate` for what the service did by itself. */
  who: string;
  /** What they did. */
  action: string;
  /** The ids and names that it was done to. */
  subject: unknown;
  /** It covers this entry and the hash of the one before. */
  hash: string;
};

/** Some of a list. */
export type TotalList = {
  items: Array<Total>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** What was sent under one combination of the headings. */
export type Total = {
  /** Null for what a route sent straight to a destination. */
  recipient: string | null;
  /** The destination that took it. */
  destination: string | null;
  /** Null for routed jobs. */
  report: string | null;
  /** How many were sent. */
  deliveries: number;
  /** How many they had. */
  documents: number;
  /** Of all copies. */
  pages: number;
};

/** Some of a list. */
export type RuleFileNameList = {
  items: Array<RuleFileName>;
  /** The `after` that gives more. It is null at the end of the list. */
  next: string | null;
  /** If `all_ids` was asked for, every id that matches, to give to an order as `shown`. It is left out if there are
   * more than 250,000. */
  all_ids?: Array<number> | null;
};

/** A file in the rules folder. */
export type RuleFileName = {
  /** With its ending. */
  name: string;
};

export type RuleFile = {
  name: string;
  text: string;
  /** `None` if there is no such file yet. */
  version: string | null;
};

/** What a new text of a rule file would change. */
export type Checked = {
  /** From the file to the new text, as a unified diff. */
  diff: string;
  /** Whether somebody else has saved the file since it was read. */
  stale: boolean;
  /** That of the file as it is now. */
  version: string | null;
  /** What is wrong with the new text. The remaining keys are there only if nothing is. */
  problem: string | null;
  /** How many rules of each kind there would be. */
  summary?: string | null;
  /** How many archived jobs were tried. */
  replayed?: number | null;
  /** What would be different for them, up to 100 things for each. */
  differences?: Array<Difference> | null;
  /** How many more differences there are than those. */
  more_differences?: number | null;
};

/** One thing that other rules would make different for an archived job. */
export type Difference = {
  job: number;
  change: Change;
  /** The pages of the document that it is about, if it is about one. */
  pages: string | null;
  /** As it is. */
  before: unknown;
  /** As it would be. */
  after: unknown;
};

/** What a difference is in. */
export type Change =
  /** Where routes send the job. */
  | "route"
  /** Whether an interceptor captures it. */
  | "interceptor"
  /** It would be held. */
  | "held"
  /** The report that it is archived as. */
  | "report"
  /** How it is read. */
  | "format"
  /** How long its documents stay. */
  | "keep"
  /** A document that it does not have. */
  | "added"
  /** A document that it would not have. */
  | "removed"
  /** A document's values. */
  | "fields"
  /** Whether a document is withheld. */
  | "withheld"
  /** Who gets a document. */
  | "recipients";

/** A report as it stands, and what it makes of the sample. */
export type WizardState = {
  /** The sample's. */
  id: string;
  /** The rule file so far. */
  text: string;
  /** The report's keys, as the text has them. */
  report: Record<string, unknown>;
  /** What is wrong with the text. The documents, their count, the pages and the remarks are there only if nothing is. */
  problem: string | null;
  /** The first 200, and the unmatched ones. */
  documents?: Array<SampleDocument> | null;
  /** How many documents there are, without the unmatched ones. */
  count?: number | null;
  /** How many the sample has. */
  pages?: number | null;
  /** What was odd in the sample. */
  remarks?: Array<string> | null;
  /** At the start: what the suggestion decided, and what to check. */
  advice?: Array<string> | null;
  /** At the start: the attributes of the sample's job. */
  job?: Record<string, string> | null;
};

/** A document of a sample. */
export type SampleDocument = {
  /** In its job. Null for an expected custom report that is empty. */
  first_page: number | null;
  /** In its job. */
  last_page: number | null;
  /** How many it has. */
  pages: number;
  /** Its pages in the job, as pairs of a first and a last. */
  ranges: Array<Array<number>>;
  /** Whether these are pages that the report did not recognise. */
  unmatched: boolean;
  /** Why its owner is in doubt, so that nobody gets it. Left out if that is not so. */
  withheld?: Array<string>;
  /** What was odd in its pages, or is not drawn. */
  remarks: Array<string>;
  /** Its index values, by their names. */
  fields: Record<string, FieldValue>;
  /** For each field that is kept page by page, its values. */
  page_values: Record<string, Array<PageValue>>;
  /** Where each field's first value came from. */
  values: Array<Source>;
};

/** Where a field's first value came from. */
export type Source = {
  /** The field's name. */
  field: string;
  /** In the job. */
  page: number;
  /** From 1. It is 0 if the value is not from the page. */
  line: number;
  /** From 1. */
  column: number;
  /** What stood there. */
  text: string;
};

/** The description of this API, in OpenAPI 3.1. */
export type OpenApiDocument = Record<string, unknown>;

/** Why a request failed. */
export type Problem = {
  /** Always `about:blank`. */
  type: string;
  /** The name of the status. */
  title: string;
  /** The HTTP status. */
  status: number;
  /** What is wrong, for people. */
  detail: string;
};

/** What each route takes and gives. */
export type Routes = {
  /** Who the caller is, and what they may do */
  "GET /me": {
    query: never;
    body: never;
    answer: Me;
  };
  /** Sign out */
  "DELETE /session": {
    query: never;
    body: never;
    answer: void;
  };
  /** The caller's bundles, newest first */
  "GET /inbox": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: InboxBundleList;
  };
  /** A bundle of the caller's, or any for an operator */
  "GET /bundles/{id}": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: BundleDetails;
  };
  /** A bundle of the caller's, as its recipient gets it */
  "GET /bundles/{id}/pdf": {
    query: never;
    body: never;
    answer: Blob;
  };
  /** Submit a job; the answer comes once it is durable */
  "POST /jobs": {
    query: {
      /** The queue that it arrives in. Any other parameter, such as `name` or `class`, is an attribute. `user` is always
       * the caller. */
      queue?: string;
    };
    body: Blob;
    answer: Submitted;
  };
  /** Jobs, newest first */
  "GET /jobs": {
    query: {
      /** Only jobs in this state. */
      state?: "received" | "held" | "routed" | "archiving" | "archived" | null;
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
      /** Also give the ids of all that match, for an order to act on exactly those. */
      all_ids?: boolean;
    };
    body: never;
    answer: JobList;
  };
  /** The folders and reports that the caller can search, with their fields */
  "GET /folders": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: FolderList;
  };
  /** Find documents */
  "GET /documents": {
    query: {
      /** Only documents of this report. */
      report?: string | null;
      /** Only documents of the reports in this folder of the rules. */
      folder?: string | null;
      /** A condition on fields and job attributes. */
      where?: string | null;
      /** Words, "phrases" and prefixes*. */
      text?: string | null;
      /** A field, `pages` or a job attribute. Without one, the order is that of archiving. */
      sort?: string | null;
      /** Put the highest values first, or without `sort` the newest documents. */
      descending?: boolean;
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: FoundDocumentList;
  };
  /** Count what a search finds, up to 10,000 */
  "GET /documents/count": {
    query: {
      /** Only documents of this report. */
      report?: string | null;
      /** Only documents of the reports in this folder of the rules. */
      folder?: string | null;
      /** A condition on fields and job attributes. */
      where?: string | null;
      /** Words, "phrases" and prefixes*. */
      text?: string | null;
      /** A field, `pages` or a job attribute. Without one, the order is that of archiving. */
      sort?: string | null;
      /** Put the highest values first, or without `sort` the newest documents. */
      descending?: boolean;
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: Count;
  };
  /** Several documents as one file */
  "GET /documents/download": {
    query: {
      /** Ids, with commas between them. */
      documents?: string;
      /** What to make of them. */
      as?: "pdf" | "text" | "csv" | "xlsx" | "original";
    };
    body: never;
    answer: Blob;
  };
  /** Reprint or mail documents */
  "POST /documents/send": {
    query: never;
    body: {
      /** Their ids. */
      documents: Array<number>;
      /** A recipient, a destination or a URL that the caller's roles allow. */
      to: string;
      /** Only these pages of each, such as `2-3`. */
      pages?: string | null;
      /** From 1 to 255. */
      copies?: number | null;
    };
    answer: Reprinted;
  };
  /** A document's fields, notes, review status, history and related documents */
  "GET /documents/{id}": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: DocumentDetails;
  };
  /** A document as text */
  "GET /documents/{id}/text": {
    query: {
      /** Counted within the document: `2`, `2-3`, `4-` or `1,5-6`. All unless given. */
      pages?: string | null;
    };
    body: never;
    answer: Blob;
  };
  /** A document as PDF */
  "GET /documents/{id}/pdf": {
    query: {
      /** Counted within the document: `2`, `2-3`, `4-` or `1,5-6`. All unless given. */
      pages?: string | null;
    };
    body: never;
    answer: Blob;
  };
  /** A document's table, or else its lines, as CSV */
  "GET /documents/{id}/csv": {
    query: {
      /** Counted within the document: `2`, `2-3`, `4-` or `1,5-6`. All unless given. */
      pages?: string | null;
    };
    body: never;
    answer: Blob;
  };
  /** The same as XLSX */
  "GET /documents/{id}/xlsx": {
    query: {
      /** Counted within the document: `2`, `2-3`, `4-` or `1,5-6`. All unless given. */
      pages?: string | null;
    };
    body: never;
    answer: Blob;
  };
  /** A document in its job's own format */
  "GET /documents/{id}/original": {
    query: {
      /** Counted within the document: `2`, `2-3`, `4-` or `1,5-6`. All unless given. */
      pages?: string | null;
    };
    body: never;
    answer: Blob;
  };
  /** The lines of one page */
  "GET /documents/{id}/page": {
    query: {
      /** From 1. */
      page?: number;
    };
    body: never;
    answer: PageLines;
  };
  /** One page as PNG */
  "GET /documents/{id}/picture": {
    query: {
      /** From 1. */
      page?: number;
    };
    body: never;
    answer: Blob;
  };
  /** The next page that has some text */
  "GET /documents/{id}/find": {
    query: {
      /** Any part of a line. Case and the number of blanks do not count. */
      text?: string;
      /** The first page to look at. */
      from?: number;
    };
    body: never;
    answer: NextHit;
  };
  /** Put a note on a page */
  "POST /documents/{id}/notes": {
    query: never;
    body: {
      /** Within the document. */
      page: number;
      /** At most 4,000 characters. */
      text: string;
    };
    answer: void;
  };
  /** Set the review status */
  "PUT /documents/{id}/review": {
    query: never;
    body: {
      /** It takes the place of the one before. */
      status: "unreviewed" | "flagged" | "approved" | "rejected";
    };
    answer: void;
  };
  /** The caller's saved searches */
  "GET /searches": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: NamedSavedSearchList;
  };
  /** Save a search */
  "PUT /searches/{name}": {
    query: never;
    body: {
      /** The query of the search page. */
      query: string;
    };
    answer: void;
  };
  /** Delete a saved search */
  "DELETE /searches/{name}": {
    query: never;
    body: never;
    answer: void;
  };
  /** The caller's logical views */
  "GET /views": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: NamedViewList;
  };
  /** Save a logical view */
  "PUT /views/{name}": {
    query: never;
    body: {
      /** The report that it is for. */
      report: string;
      /** How many lines at the top of a page stay in place. */
      heading: number;
      /** How many of the last of those name the columns. */
      titles: number;
      /** In the order in which they are shown. */
      columns: Array<{
        /** Its heading. */
        name: string;
        /** Where it starts on the page. */
        column: number;
        /** In characters. */
        width: number;
        /** Whether it is left out. */
        hidden: boolean;
        /** Whether it stays in place while the others scroll. */
        locked: boolean;
        /** What a row must have here: some text, or `=`, `!=`, `<`, `<=`, `>` or `>=` and a value. */
        filter: string;
      }>;
    };
    answer: void;
  };
  /** Delete a logical view */
  "DELETE /views/{name}": {
    query: never;
    body: never;
    answer: void;
  };
  /** Listeners, sessions, queues, schedules, alerts and throughput */
  "GET /status": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: Console;
  };
  /** Mark alerts as dealt with */
  "POST /alerts/clear": {
    query: never;
    body: {
      /** The alerts to clear. */
      ids: Array<number>;
    };
    answer: void;
  };
  /** Close a schedule's open bundles now */
  "POST /schedules/{name}/run": {
    query: never;
    body: never;
    answer: Done;
  };
  /** Run a selector on the held jobs now */
  "POST /selectors/{name}/run": {
    query: never;
    body: never;
    answer: Done;
  };
  /** A job, and its way from its sender to its recipients */
  "GET /jobs/{id}": {
    query: {
      /** Leave out `deliveries` and `sent`, which have lists of their own. */
      brief?: boolean;
    };
    body: never;
    answer: JobDetails;
  };
  /** Every time that pages of a job left, oldest first */
  "GET /jobs/{id}/sent": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: SendingList;
  };
  /** Reprocess, release or delete jobs */
  "POST /jobs/orders": {
    query: never;
    body: {
      /** What to do. */
      order: "reprocess" | "release" | "delete";
      /** For deliveries: a destination for `reroute` and `resend`, 1 to 100 for `priority`, a time for `reschedule`, and a
       * period for `retain`. */
      to?: null;
      /** Exactly these. */
      ids?: Array<number>;
      /** In place of `ids`: all that match the `filter`. */
      all?: boolean;
      /** As the list takes it. What does not match it is passed over. */
      filter?: {
        /** Only jobs in this state. */
        state?: "received" | "held" | "routed" | "archiving" | "archived" | null;
      } | null;
      /** With `all`: the ids that the list had when it was shown. Nothing else is touched. */
      shown?: Array<number> | null;
      /** Change nothing, and only count and list what the order is for. */
      dry_run?: boolean;
      /** Do nothing unless the order is for exactly this many. */
      expect?: number | null;
    };
    answer: Outcome;
  };
  /** Deliveries, newest first */
  "GET /deliveries": {
    query: {
      /** Only deliveries in this state. */
      state?: "queued" | "sending" | "retrying" | "held" | "sent" | "failed" | null;
      /** A destination's name or URL, with `*` and `?`. */
      destination?: string | null;
      /** A recipient's name, with `*` and `?`. */
      recipient?: string | null;
      /** Only those that have pages of this job. */
      job?: number | null;
      /** Only those that have pages of a job of this name, with `*` and `?`. */
      job_name?: string | null;
      /** Made longer ago than this, such as `2h`. */
      older_than?: string | null;
      /** Made less long ago than this. */
      newer_than?: string | null;
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
      /** Also give the ids of all that match, for an order to act on exactly those. */
      all_ids?: boolean;
    };
    body: never;
    answer: DeliveryList;
  };
  /** A delivery, with every attempt */
  "GET /deliveries/{id}": {
    query: never;
    body: never;
    answer: DeliveryDetails;
  };
  /** Steer deliveries, by their ids or by a filter */
  "POST /deliveries/orders": {
    query: never;
    body: {
      /** What to do. */
      order: "hold" | "release" | "retry" | "reroute" | "priority" | "reschedule" | "retain" | "delete" | "resend";
      /** For deliveries: a destination for `reroute` and `resend`, 1 to 100 for `priority`, a time for `reschedule`, and a
       * period for `retain`. */
      to?: string | number | null;
      /** Exactly these. */
      ids?: Array<number>;
      /** In place of `ids`: all that match the `filter`. */
      all?: boolean;
      /** As the list takes it. What does not match it is passed over. */
      filter?: {
        /** Only deliveries in this state. */
        state?: "queued" | "sending" | "retrying" | "held" | "sent" | "failed" | null;
        /** A destination's name or URL, with `*` and `?`. */
        destination?: string | null;
        /** A recipient's name, with `*` and `?`. */
        recipient?: string | null;
        /** Only those that have pages of this job. */
        job?: number | null;
        /** Only those that have pages of a job of this name, with `*` and `?`. */
        job_name?: string | null;
        /** Made longer ago than this, such as `2h`. */
        older_than?: string | null;
        /** Made less long ago than this. */
        newer_than?: string | null;
      } | null;
      /** With `all`: the ids that the list had when it was shown. Nothing else is touched. */
      shown?: Array<number> | null;
      /** Change nothing, and only count and list what the order is for. */
      dry_run?: boolean;
      /** Do nothing unless the order is for exactly this many. */
      expect?: number | null;
    };
    answer: Outcome;
  };
  /** The destinations that have a rule or something unsent */
  "GET /destinations": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: DestinationList;
  };
  /** Pause, resume or test a destination */
  "POST /destinations/orders": {
    query: never;
    body: {
      /** What to do. */
      order: "pause" | "resume" | "test";
      /** A name or a URL; for `pause` and `resume`, with `*` and `?`. */
      destination: string;
    };
    answer: DestinationReply;
  };
  /** Bundles, newest first */
  "GET /bundles": {
    query: {
      /** Only bundles in this state. */
      state?: "open" | "unapproved" | "due" | "released" | "rejected" | null;
      /** Only this recipient's, with `*` and `?`. */
      recipient?: string | null;
      /** Only those of this schedule. */
      schedule?: string | null;
      /** Only those with a document of this job. */
      job?: number | null;
      /** Only those with this document. */
      document?: number | null;
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
      /** Also give the ids of all that match, for an order to act on exactly those. */
      all_ids?: boolean;
    };
    body: never;
    answer: BundleList;
  };
  /** Send, approve or reject bundles */
  "POST /bundles/orders": {
    query: never;
    body: {
      /** What to do. */
      order: "send" | "approve" | "reject";
      /** For deliveries: a destination for `reroute` and `resend`, 1 to 100 for `priority`, a time for `reschedule`, and a
       * period for `retain`. */
      to?: null;
      /** Exactly these. */
      ids?: Array<number>;
      /** In place of `ids`: all that match the `filter`. */
      all?: boolean;
      /** As the list takes it. What does not match it is passed over. */
      filter?: {
        /** Only bundles in this state. */
        state?: "open" | "unapproved" | "due" | "released" | "rejected" | null;
        /** Only this recipient's, with `*` and `?`. */
        recipient?: string | null;
        /** Only those of this schedule. */
        schedule?: string | null;
        /** Only those with a document of this job. */
        job?: number | null;
        /** Only those with this document. */
        document?: number | null;
      } | null;
      /** With `all`: the ids that the list had when it was shown. Nothing else is touched. */
      shown?: Array<number> | null;
      /** Change nothing, and only count and list what the order is for. */
      dry_run?: boolean;
      /** Do nothing unless the order is for exactly this many. */
      expect?: number | null;
    };
    answer: Outcome;
  };
  /** Send a past bundle again */
  "POST /bundles/{id}/reprint": {
    query: never;
    body: {
      /** Its own recipient unless given. */
      to?: string | null;
      /** From 1 to 255. */
      copies?: number | null;
    };
    answer: Reprinted;
  };
  /** Documents that lack a recipient, or are withheld */
  "GET /unaddressed": {
    query: {
      /** Only those of this job. */
      job?: number | null;
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
      /** Also give the ids of all that match, for an order to act on exactly those. */
      all_ids?: boolean;
    };
    body: never;
    answer: UnaddressedList;
  };
  /** Address them again, release them, or take them off the list */
  "POST /unaddressed/orders": {
    query: never;
    body: {
      /** What to do. */
      order: "retry" | "release" | "dismiss";
      /** For deliveries: a destination for `reroute` and `resend`, 1 to 100 for `priority`, a time for `reschedule`, and a
       * period for `retain`. */
      to?: null;
      /** Exactly these. */
      ids?: Array<number>;
      /** In place of `ids`: all that match the `filter`. */
      all?: boolean;
      /** As the list takes it. What does not match it is passed over. */
      filter?: {
        /** Only those of this job. */
        job?: number | null;
      } | null;
      /** With `all`: the ids that the list had when it was shown. Nothing else is touched. */
      shown?: Array<number> | null;
      /** Change nothing, and only count and list what the order is for. */
      dry_run?: boolean;
      /** Do nothing unless the order is for exactly this many. */
      expect?: number | null;
    };
    answer: Outcome;
  };
  /** The legal holds */
  "GET /holds": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: HoldList;
  };
  /** Add a legal hold */
  "PUT /holds/{name}": {
    query: never;
    body: {
      /** Only documents of this report. */
      report?: string | null;
      /** A condition on fields and job attributes. */
      where?: string | null;
    };
    answer: void;
  };
  /** Release a legal hold */
  "DELETE /holds/{name}": {
    query: never;
    body: never;
    answer: void;
  };
  /** The audit trail, newest first */
  "GET /audit": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: AuditEntryList;
  };
  /** Who got a document, and who waits for it */
  "GET /documents/{id}/trace": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: SendingList;
  };
  /** The pages sent, by recipient, destination and report */
  "GET /accounting": {
    query: {
      /** The first day, as YYYY-MM-DD. The beginning unless given. */
      from?: string | null;
      /** The last day. Today unless given. */
      until?: string | null;
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: TotalList;
  };
  /** A job as it came */
  "GET /jobs/{id}/original": {
    query: never;
    body: never;
    answer: Blob;
  };
  /** The rule files */
  "GET /rules": {
    query: {
      /** The `next` of the answer before. */
      after?: string | null;
      /** At most so many items. Lists of jobs, documents, bundles, deliveries and audit entries give 50 unless told, and
       * at most 200. The others are whole unless told. */
      limit?: number | null;
    };
    body: never;
    answer: RuleFileNameList;
  };
  /** A rule file, and its version */
  "GET /rules/{name}": {
    query: never;
    body: never;
    answer: RuleFile;
  };
  /** Save a rule file, and put the rules in force */
  "PUT /rules/{name}": {
    query: never;
    body: {
      /** The whole file. */
      text: string;
      /** That of the file as it was read; `null` for a new one. */
      version?: string | null;
    };
    answer: RuleFile;
  };
  /** Check a new text, and compare it with the file */
  "POST /rules/{name}/check": {
    query: never;
    body: {
      /** The whole file. */
      text: string;
      /** That of the file as it was read; `null` for a new one. */
      version?: string | null;
    };
    answer: Checked;
  };
  /** Start the wizard on a job or on a file, with a suggested report */
  "POST /samples": {
    query: {
      /** What to call the report. */
      name?: string;
      /** The sample, in place of the body. Either may have 16 MB. */
      job?: number | null;
    };
    body: Blob;
    answer: WizardState;
  };
  /** The lines of one page of a sample */
  "GET /samples/{id}/page": {
    query: {
      /** From 1. */
      page?: number;
    };
    body: never;
    answer: PageLines;
  };
  /** Change a report, and split the sample by it */
  "POST /samples/{id}/trial": {
    query: never;
    body: {
      /** The rule file so far. */
      text: string;
      /** Keys of the report, such as `field.account` or `split_by`, each with its new value; `null` removes one. */
      set?: Record<string, unknown>;
    };
    answer: WizardState;
  };
  /** Save the report with its test, and put it in force */
  "POST /samples/{id}/save": {
    query: never;
    body: {
      /** The rule file. */
      text: string;
      /** The condition on jobs by which an interceptor captures them. None is written without one. */
      when?: string | null;
    };
    answer: RuleFile;
  };
  /** This description */
  "GET /openapi.json": {
    query: never;
    body: never;
    answer: OpenApiDocument;
  };
};
