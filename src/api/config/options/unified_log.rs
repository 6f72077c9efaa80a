//! The value of `-Xlog:`, which is what to log, and optionally where to.

use super::{Switches, problem::Problem, value};

const FORM: Problem = Problem::Expected("gc or gc*, and optionally :stdout or :file=FILE");

/// What it turns on, and the file that it names. HotSpot stamps each such line with the time.
pub(super) fn parse(text: &str) -> Result<(Switches, Option<&str>), Problem> {
    let (what, output) = text.split_once(':').unwrap_or((text, "stdout"));
    let level = match what.strip_suffix("=info").unwrap_or(what) {
        "gc" => Switches::LOG,
        "gc*" => Switches::LOG | Switches::DETAILS,
        _ => return Err(FORM),
    };
    let name = output.strip_prefix("file=").unwrap_or(output);
    // After another colon come HotSpot's decorators, which must not end up in a file's name.
    let has_decorators = name.contains(':') && !name.ends_with('"');
    let file = match output {
        "stdout" => None,
        _ if has_decorators || output == "stderr" => return Err(FORM),
        _ => Some(value::file(name)?),
    };
    Ok((level | Switches::TIME_STAMPS, file))
}
