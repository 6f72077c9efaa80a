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
    io::{BufRead, BufReader, Read, Write},
    path::Path,
    sync::mpsc,
};

use crate::{input::progress, read::text};

/// The frames that a firmware sent.
pub struct Capture {
    frames: Vec<Frame>,
    damaged: usize,
}

enum Frame {
    Event(Event),
    /// The program's own.
    Message(String),
}

impl Capture {
    /// Reads raw defmt bytes with the firmware's `elf`, or else the text that a viewer printed.
    ///
    /// # Errors
    ///
    /// The ELF file has no defmt table, or the capture has no event that this version can read.
    pub fn read(bytes: &[u8], elf: Option<&Path>) -> Result<Self> {
        ensure!(!text::is_compressed(bytes), crate::ReadError::Compressed);
        let mut capture = Self { frames: Vec::new(), damaged: 0 };
        let bar = progress("decoding", Some(bytes.len() as u64));
        if let Some(elf) = elf {
            let (table, mut messages) = (table(elf)?, Vec::new());
            let mut decoder = table.new_stream_decoder();
            // The decoder shifts all that it holds after each frame.
            for chunk in bytes.chunks(1024) {
                decoder.received(chunk);
                capture.damaged += drain(&table, &mut *decoder, &mut messages)?;
                messages.drain(..).try_for_each(|message| capture.add(&message))?;
                bar.inc(chunk.len() as u64);
            }
        } else {
            for (_, line) in text::lines(&text::decode(bytes)) {
                capture.add(&line[start_of_frame(&line).unwrap_or(0)..])?;
                bar.inc(line.len() as u64 + 1);
            }
        }
        let hint = match elf {
            Some(_) => "is this the ELF file that ran, and is `g1gc::Defmt` the heap's listener?",
            None => "raw defmt bytes need --elf FIRMWARE",
        };
        ensure!(capture.events().next().is_some(), "no GC events: {hint}");
        Ok(capture)
    }

    fn add(&mut self, message: &str) -> Result<()> {
        match Event::from_frame(message) {
            Ok(event) => self.frames.push(Frame::Event(event)),
            _ if start_of_frame(message) != Some(0) => {
                self.frames.push(Frame::Message(message.into()))
            }
            Err(FrameError::Unreadable) => self.damaged += 1,
            Err(error) => bail!(error),
        }
        Ok(())
    }

    /// The collector's events, in order.
    pub fn events(&self) -> impl Iterator<Item = Event> {
        self.frames.iter().filter_map(|frame| match frame {
            Frame::Event(event) => Some(*event),
            Frame::Message(_) => None,
        })
    }

    /// How many frames could not be read.
    pub fn damaged(&self) -> usize {
        self.damaged
    }

    pub(crate) fn warn_of_damage(&self, name: &dyn fmt::Display) {
        if self.damaged > 0 {
            eprintln!("warning: frames of {name} that could not be read: {}", self.damaged);
        }
    }

    /// The log, with the program's own messages in their places.
    pub fn log(&self) -> String {
        let options = match self.events().any(|event| event == Event::PauseEnd) {
            true => LogOptions::new().details(),
            false => LogOptions::new().verbose(),
        };
        let (printer, mut log) = (Printer::new(options.time_stamps()), String::new());
        for frame in &self.frames {
            match frame {
                Frame::Event(event) => log += &printer.print(event),
                Frame::Message(message) => log.extend([message, "\n"]),
            }
        }
        log + &printer.finish()
    }
}

/// Where `g1gc/1 ` or another version is. A path through a folder named g1gc is no frame.
fn start_of_frame(line: &str) -> Option<usize> {
    let is_version = |rest: &str| {
        let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        after.len() < rest.len() && after.starts_with(' ')
    };
    line.match_indices("g1gc/").find(|(at, tag)| is_version(&line[at + tag.len()..])).map(|it| it.0)
}

/// Copies a board's `console` to `out` as it comes, with the log unless that has a `file`.
///
/// The console has a zero byte on both sides of each frame, and none elsewhere.
///
/// # Errors
///
/// A frame is damaged, or reading or writing fails.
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
        let Some(piece) = bytes.split_inclusive(|&byte| byte == 0).next() else { break };
        if in_frame {
            decoder.received(piece);
            ensure!(drain(&table, &mut *decoder, &mut messages)? == 0, "a damaged defmt frame");
        } else {
            out.write_all(piece.strip_suffix(&[0]).unwrap_or(piece))?;
        }
        for message in messages.drain(..) {
            let log: &mut dyn Write = if let Some(file) = &mut file { file } else { out };
            match Event::from_frame(&message) {
                Ok(event) => log.write_all(printer.print(&event).as_bytes())?,
                Err(FrameError::Foreign) => writeln!(out, "{message}")?,
                Err(error) => bail!("{error}: {message}"),
            }
        }
        in_frame ^= piece.ends_with(&[0]);
        let length = piece.len();
        console.consume(length);
    }
    let log: &mut dyn Write = if let Some(file) = &mut file { file } else { out };
    Ok(log.write_all(printer.finish().as_bytes())?)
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

    fn print(&self, event: &Event) -> String {
        self.log.event(event);
        self.text.try_iter().collect()
    }

    /// The lines that were waiting for another event.
    fn finish(self) -> String {
        self.log.into_inner();
        self.text.try_iter().collect()
    }
}
