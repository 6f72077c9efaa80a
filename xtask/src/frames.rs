//! Turns a board's defmt frames back into events, and those into the log.

use anyhow::{Context, Result, bail, ensure};
use defmt_decoder::{DecodeError, StreamDecoder, Table};
use g1gc::{
    FrameError, Log, LogOptions,
    event::{Event, Listener},
};
use std::{
    fmt,
    fs::{self, File},
    io::{self, BufRead, BufReader, Read, Write},
    path::{Path, PathBuf},
    sync::mpsc,
};

/// The arguments of `cargo xtask decode`.
#[derive(clap::Args)]
pub struct Decode {
    /// What the firmware sent: raw defmt bytes, or without --elf the text that a viewer printed.
    capture: PathBuf,
    /// The firmware that sent it.
    #[arg(long)]
    elf: Option<PathBuf>,
}

impl Decode {
    /// Prints the log.
    pub fn perform(&self) -> Result<()> {
        Ok(io::stdout().write_all(&decode(&self.capture, self.elf.as_deref())?)?)
    }
}

/// The log in a capture, with the program's own messages in their places.
pub fn decode(capture: &Path, elf: Option<&Path>) -> Result<Vec<u8>> {
    let name = capture.display();
    let bytes = fs::read(capture).with_context(|| format!("cannot read {name}"))?;
    let (mut messages, mut damaged) = (Vec::new(), 0);
    if let Some(elf) = elf {
        let table = table(elf)?;
        let mut decoder = table.new_stream_decoder();
        // The decoder shifts all that it holds after each frame.
        for chunk in bytes.chunks(1024) {
            decoder.received(chunk);
            damaged += drain(&table, &mut *decoder, &mut messages)?;
        }
    } else {
        let text = g1gc_report::plain_text(&bytes);
        messages.extend(text.lines().map(|line| line[line.find("g1gc/").unwrap_or(0)..].into()));
    }
    let events = || messages.iter().filter_map(|message| Event::from_frame(message).ok());
    let options = match events().any(|event| event == Event::PauseEnd) {
        true => LogOptions::new().details(),
        false => LogOptions::new().verbose(),
    };
    let (printer, mut log) = (Printer::new(options.time_stamps()), Vec::new());
    for message in &messages {
        match printer.print(message, &mut log)? {
            None => {}
            Some(FrameError::Foreign) => writeln!(log, "{message}")?,
            Some(FrameError::Unreadable) => damaged += 1,
            Some(error) => bail!("{name}: {error}"),
        }
    }
    let hint = match elf {
        Some(_) => "is this the ELF file that ran, and is `g1gc::Defmt` the heap's listener?",
        None => "raw defmt bytes need --elf FIRMWARE",
    };
    ensure!(events().next().is_some(), "no GC events in {name}: {hint}");
    if damaged > 0 {
        eprintln!("warning: frames of {name} that could not be read: {damaged}");
    }
    Ok(log)
}

/// Copies a board's `console` to `out` as it comes, with the log unless that has a `file`.
///
/// The console has a zero byte on both sides of each frame, and none elsewhere.
pub fn follow(
    console: impl Read,
    elf: &Path,
    options: LogOptions,
    out: &mut dyn Write,
    mut file: Option<File>,
) -> Result<()> {
    let (table, printer) = (table(elf)?, Printer::new(options));
    let mut decoder = table.new_stream_decoder();
    let (mut console, mut in_frame, mut messages) = (BufReader::new(console), false, Vec::new());
    loop {
        let bytes = console.fill_buf()?;
        let Some(piece) = bytes.split_inclusive(|&byte| byte == 0).next() else { return Ok(()) };
        if in_frame {
            decoder.received(piece);
            ensure!(drain(&table, &mut *decoder, &mut messages)? == 0, "a damaged defmt frame");
        } else {
            out.write_all(piece.strip_suffix(&[0]).unwrap_or(piece))?;
        }
        for message in messages.drain(..) {
            let log: &mut dyn Write = if let Some(file) = &mut file { file } else { out };
            match printer.print(&message, log)? {
                None => {}
                Some(FrameError::Foreign) => writeln!(out, "{message}")?,
                Some(error) => bail!("{error}: {message}"),
            }
        }
        in_frame ^= piece.ends_with(&[0]);
        let length = piece.len();
        console.consume(length);
    }
}

fn table(elf: &Path) -> Result<Table> {
    let name = elf.display();
    let bytes = fs::read(elf).with_context(|| format!("cannot read {name}"))?;
    let table = Table::parse(&bytes).with_context(|| format!("{name} is not a firmware's ELF"))?;
    table.with_context(|| format!("{name} has no defmt table: is it stripped, or without defmt?"))
}

/// Adds the text of each whole frame to `messages`, and counts the damaged ones.
fn drain(table: &Table, from: &mut dyn StreamDecoder, messages: &mut Vec<String>) -> Result<usize> {
    let mut damaged = 0;
    loop {
        match from.decode() {
            Ok(frame) => messages.push(frame.display_message().to_string()),
            Err(DecodeError::UnexpectedEof) => return Ok(damaged),
            Err(DecodeError::Malformed) if table.encoding().can_recover() => damaged += 1,
            Err(DecodeError::Malformed) => bail!("a damaged frame, in defmt's raw encoding"),
        }
    }
}

/// A [`Log`] whose text can be taken after each event.
struct Printer {
    log: Log<Pipe>,
    text: mpsc::Receiver<String>,
}

struct Pipe(mpsc::Sender<String>);

impl fmt::Write for Pipe {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.send(text.into()).map_err(|_| fmt::Error)
    }
}

impl Printer {
    fn new(options: LogOptions) -> Self {
        let (pipe, text) = mpsc::channel();
        Self { log: Log::new(Pipe(pipe), options), text }
    }

    /// Writes the lines of the event in `message`, or says why it has none.
    fn print(&self, message: &str, out: &mut dyn Write) -> io::Result<Option<FrameError>> {
        let refusal = Event::from_frame(message).map(|event| self.log.event(&event)).err();
        out.write_all(self.text.try_iter().collect::<String>().as_bytes())?;
        Ok(refusal)
    }
}
