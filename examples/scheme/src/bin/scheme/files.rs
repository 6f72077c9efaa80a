//! Standard input, files and the clock of an operating system, for the Scheme program.

use g1gc_scheme::{Refusal, Stream, System};
use std::{
    fs::{self, File},
    io::{self, BufWriter, ErrorKind, Read, Write},
    time::{Duration, UNIX_EPOCH},
};

#[derive(Default)]
pub struct Files {
    /// Read to its end when the program first wants some of it.
    standard_input: Option<Vec<u8>>,
    by_number: Vec<Entry>,
}

enum Entry {
    Free,
    Input(Vec<u8>),
    Output(BufWriter<File>),
}

fn refusal(error: io::Error) -> Refusal {
    match error.kind() {
        ErrorKind::NotFound => "no such file or directory",
        ErrorKind::PermissionDenied => "permission denied",
        ErrorKind::IsADirectory => "this is a directory",
        ErrorKind::StorageFull => "the disk is full",
        _ => "the system refuses",
    }
}

impl Files {
    fn add(&mut self, entry: Entry) -> u32 {
        let free = self.by_number.iter().position(|entry| matches!(entry, Entry::Free));
        let number = free.unwrap_or_else(|| {
            self.by_number.push(Entry::Free);
            self.by_number.len() - 1
        });
        self.by_number[number] = entry;
        number as u32
    }

    fn output(&mut self, file: u32) -> Result<&mut BufWriter<File>, Refusal> {
        match self.by_number.get_mut(file as usize) {
            Some(Entry::Output(writer)) => Ok(writer),
            _ => Err("not open for writing"),
        }
    }
}

impl System for Files {
    fn now(&mut self) -> Option<Duration> {
        UNIX_EPOCH.elapsed().ok()
    }

    fn contents(&mut self, stream: Stream) -> Result<&[u8], Refusal> {
        match (stream, &mut self.standard_input) {
            (Stream::Standard, Some(text)) => Ok(text),
            (Stream::Standard, unread) => {
                let mut text = Vec::new();
                io::stdin().read_to_end(&mut text).map_err(refusal)?;
                Ok(unread.insert(text))
            }
            (Stream::File(file), _) => match self.by_number.get(file as usize) {
                Some(Entry::Input(text)) => Ok(text),
                _ => Err("not open for reading"),
            },
        }
    }

    fn open(&mut self, path: &str) -> Result<u32, Refusal> {
        Ok(self.add(Entry::Input(fs::read(path).map_err(refusal)?)))
    }

    fn create(&mut self, path: &str) -> Result<u32, Refusal> {
        Ok(self.add(Entry::Output(BufWriter::new(File::create(path).map_err(refusal)?))))
    }

    fn append(&mut self, file: u32, text: &str) -> Result<(), Refusal> {
        self.output(file)?.write_all(text.as_bytes()).map_err(refusal)
    }

    fn flush(&mut self, file: u32) -> Result<(), Refusal> {
        self.output(file)?.flush().map_err(refusal)
    }

    fn close(&mut self, file: u32) -> Result<(), Refusal> {
        let entry = self.by_number.get_mut(file as usize).ok_or("not open")?;
        match std::mem::replace(entry, Entry::Free) {
            Entry::Output(mut writer) => writer.flush().map_err(refusal),
            _ => Ok(()),
        }
    }

    fn exists(&mut self, path: &str) -> bool {
        fs::exists(path).unwrap_or(false)
    }

    fn delete(&mut self, path: &str) -> Result<(), Refusal> {
        fs::remove_file(path).map_err(refusal)
    }
}
