//! Standard input, files and the clock of an operating system, for the Scheme program.

use g1gc::{Any, Gc, Mutator, Native, Ref};
use g1gc_scheme::{Refusal, System};
use std::{
    fs::{self, File},
    io::{self, BufWriter, ErrorKind, Read, Write},
    sync::Arc,
    time::{Duration, UNIX_EPOCH},
};

type Input = Native<Arc<[u8]>>;
type Output = Native<BufWriter<File>>;

#[derive(Default)]
pub struct Files {
    /// Read to its end when the program first wants some of it.
    standard_input: Option<Vec<u8>>,
    /// The text of the file last read. Reading allocates, so it cannot borrow from the object.
    lent: Arc<[u8]>,
}

fn refusal(error: io::Error) -> Refusal {
    Refusal::Because(match error.kind() {
        ErrorKind::NotFound => "no such file or directory",
        ErrorKind::PermissionDenied => "permission denied",
        ErrorKind::IsADirectory => "this is a directory",
        ErrorKind::StorageFull => "the disk is full",
        _ => "the system refuses",
    })
}

/// Puts the file that `open` gives in the heap, after closing those that the program has lost.
fn allocate<T: Send + 'static>(
    m: &mut Mutator,
    open: impl FnOnce() -> io::Result<T>,
) -> Result<Ref<Any>, Refusal> {
    m.run_finalizers()?;
    let file = m.blocking(open).map_err(refusal)?;
    Ok(m.alloc_native(file)?.into_any())
}

fn input(file: Gc<'_, Any>) -> Result<Gc<'_, Input>, Refusal> {
    file.downcast().ok_or(Refusal::Because("not open for reading"))
}

fn output(file: Gc<'_, Any>) -> Result<Gc<'_, Output>, Refusal> {
    file.downcast().ok_or(Refusal::Because("not open for writing"))
}

impl System for Files {
    fn now(&mut self) -> Option<Duration> {
        UNIX_EPOCH.elapsed().ok()
    }

    fn contents(&mut self, file: Option<Gc<'_, Any>>) -> Result<&[u8], Refusal> {
        match (file, &mut self.standard_input) {
            (None, Some(text)) => Ok(text),
            (None, unread) => {
                let mut text = Vec::new();
                io::stdin().read_to_end(&mut text).map_err(refusal)?;
                Ok(unread.insert(text))
            }
            (Some(file), _) => {
                self.lent = input(file)?.with(|text| text.clone())?;
                Ok(&self.lent)
            }
        }
    }

    fn open(&mut self, m: &mut Mutator, path: &str) -> Result<Ref<Any>, Refusal> {
        allocate(m, || fs::read(path).map(Arc::<[u8]>::from))
    }

    fn create(&mut self, m: &mut Mutator, path: &str) -> Result<Ref<Any>, Refusal> {
        allocate(m, || File::create(path).map(BufWriter::new))
    }

    fn append(&mut self, file: Gc<'_, Any>, text: &str) -> Result<(), Refusal> {
        output(file)?.with(|writer| writer.write_all(text.as_bytes()))?.map_err(refusal)
    }

    fn flush(&mut self, file: Gc<'_, Any>) -> Result<(), Refusal> {
        output(file)?.with(|writer| writer.flush())?.map_err(refusal)
    }

    fn close(&mut self, file: Gc<'_, Any>) -> Result<(), Refusal> {
        match output(file) {
            Ok(output) => output.take()?.flush().map_err(refusal),
            Err(_) => Ok(input(file)?.take().map(drop)?),
        }
    }

    fn exists(&mut self, path: &str) -> bool {
        fs::exists(path).unwrap_or(false)
    }

    fn delete(&mut self, path: &str) -> Result<(), Refusal> {
        fs::remove_file(path).map_err(refusal)
    }
}
