// The POSIX shell command that repeats a call.

import { JSON_TYPE, urlOf } from "./http.js";
import { currentKey } from "./key.js";

const CONTINUED = " \\\n  ";

/** Control characters are spelt out, since a terminal would act on them even inside quotes. */
function quoted(text) {
  const spelt = (character) => `'"$(printf '\\${character.charCodeAt(0).toString(8)}')"'`;
  return `'${text.replaceAll("'", "'\\''").replace(/[\x01-\x09\x0b-\x1f\x7f]/g, spelt)}'`;
}

function curl(url, ...options) {
  const key = currentKey() ? ['-H "Authorization: Bearer $PFAR_API_KEY"'] : [];
  return [`curl -sS ${url}`, ...key, ...options].join(CONTINUED);
}

/** In short lines, because terminals cut long ones. Strings are matched so as to be left whole. */
function wrappedJson(body) {
  let lineStart = 0;
  return JSON.stringify(body).replace(/"(?:[^"\\]|\\.)*"|,/g, (token, position) => {
    if (token !== "," || position - lineStart < 80) return token;
    lineStart = position;
    return ",\n";
  });
}

function uploadCommand({ path, fileName, filePath, fields }) {
  // --form-string, unlike -F, gives no meaning to a leading @ or <, or to a semicolon.
  const options = Object.entries(fields).map((pair) => `--form-string ${quoted(pair.join("="))}`);
  const url = quoted(urlOf(path));
  if (filePath) {
    return `curl -sS ${quoted(urlOf(filePath))} |\n${curl(url, "-F file=@-", ...options)}`;
  }
  const attachment = `file=@"./${fileName.replace(/["\\]/g, "\\$&")}"`;
  return curl(url, `-F ${quoted(attachment)}`, ...options);
}

export function curlCommand(call) {
  if (call.fields) return uploadCommand(call);
  const accept = call.accept === JSON_TYPE ? [] : [`-H 'Accept: ${call.accept}'`];
  if (call.output) accept.push(`-o ${quoted(call.output)}`);
  // The body is piped in, because a long record is more than one argument may hold.
  const post = (path, ...options) =>
    `printf '%s' ${quoted(wrappedJson(call.body))} |\n` +
    curl(quoted(urlOf(path)), `-H 'Content-Type: ${JSON_TYPE}'`, ...options, "--data-binary @-");
  if (!call.asJob) return post(call.path, ...accept);
  const job = `${quoted(urlOf("/jobs/"))}"$job"`;
  return [
    `job=$(${post(`${call.path}/jobs`)} |`,
    `  sed 's/.*"id":"\\([0-9a-f]*\\)".*/\\1/')`,
    `while ${curl(`${job}'?wait=60'`)} |`,
    `  grep -Eq '"status":"(accepted|running)"'; do :; done`,
    curl(`${job}/result`, ...accept),
  ].join("\n");
}
