import { upload } from "./api.js";
import { $, fill, notice, onAction, showProgress } from "./dom.js";
import { bytes, count } from "./format.js";

const MOST_BYTES = 2 ** 31;

const stem = (file) => file.name.replace(/\.[^.]*$/, "");

/** A file is a recording, except that a WFDB header takes the files of its name along. */
function recordings(files) {
  const headers = files.filter((file) => /\.hea$/i.test(file.name)).map(stem);
  return [
    ...headers.map((name) => files.filter((file) => stem(file) === name)),
    ...files.filter((file) => !headers.includes(stem(file))).map((file) => [file]),
  ];
}

function send(files, { person, rate, options }) {
  const content = new Blob(files);
  if (content.size > MOST_BYTES) {
    throw new Error(`${files[0].name} is over ${bytes(MOST_BYTES)}. Use \`gaitbelt sessions import\` for it.`);
  }
  const about = files.flatMap((file) => [["name", file.name], ["size", file.size]]);
  const query = [...about, ["person", person.value], ["rate", rate.value], ["options", options.value]];
  return upload("/api/sessions/import", query, content);
}

export function onImport(imported) {
  onAction($("import"), $("import-note"), async (fields) => {
    const files = [...fields.files.files];
    const groups = fields.joined.checked ? [files] : recordings(files);
    const [sessions, notes] = [[], []];
    for (const [done, group] of groups.entries()) {
      showProgress($("import-note"), `Reading ${group[0].name}`, done / groups.length || null);
      try {
        const { session, warnings } = await send(group, fields);
        sessions.push(session);
        notes.push(...warnings.map((text) => notice(text, "warn")));
      } catch (error) {
        notes.unshift(notice(error.message, "bad"));
        if (error.message.includes("--")) $("import-options").open = true;
      }
    }
    if (sessions.length === groups.length) fields.files.value = "";
    fill($("import-note"), sessions.length > 0 && notice(`Imported ${count(sessions.length, "recording")}.`, "good"), notes);
    if (sessions.length) await imported(sessions.at(-1));
  });
}
