//! Input, output and the clock: all that goes through the [`System`].
//!
//! A procedure whose port is optional uses standard input or output without one.

use super::{Body::*, Table, arguments::*, predicate, primitive};
use crate::{
    data::{self, EOF, FALSE, Port, boolean, first, items},
    error::{Fault, Result},
    machine::Machine,
    numbers::integer,
    printer::Printed,
    reader,
    source::Source,
    symbols::Symbols,
    system::{Refusal, System},
};
use core::fmt::{self, Write};
use g1gc::{Any, Gc, Mutator, Ref, Slot, Value};

#[rustfmt::skip]
pub static TABLE: Table = &[
    predicate("input-port?", |it| port(it, true).is_some()),
    predicate("output-port?", |it| port(it, false).is_some()),
    predicate("eof-object?", |it| it == Value::from(&EOF)),
    primitive("eof-object", 0, 0, Looks(|_| Ok(Slot::from(&EOF)))),
    primitive("current-input-port", 0, 0, Allocates(|vm, _| Ok(standard(vm, true)?.into()))),
    primitive("current-output-port", 0, 0, Allocates(|vm, _| Ok(standard(vm, false)?.into()))),

    primitive("open-input-file", 1, 1, Allocates(|vm, args| open(vm, args, true))),
    primitive("open-output-file", 1, 1, Allocates(|vm, args| open(vm, args, false))),
    primitive("close-port", 1, 1, Allocates(close)),
    primitive("file-exists?", 1, 1, Allocates(exists)),
    primitive("delete-file", 1, 1, Allocates(delete)),

    primitive("read", 0, 1, Allocates(|vm, args| take(vm, args, datum))),
    primitive("read-line", 0, 1, Allocates(|vm, args| take(vm, args, line))),
    primitive("read-char", 0, 1, Allocates(|vm, args| take(vm, args, next_char))),
    primitive("peek-char", 0, 1, Allocates(|vm, args| take(vm, args, peek_char))),

    primitive("%print-atom", 2, 3, Allocates(print_atom)),
    primitive("flush-output-port", 0, 1, Allocates(flush)),

    primitive("current-jiffy", 0, 0, Allocates(microseconds)),
];

fn port(value: Value<'_>, is_input: bool) -> Option<Gc<'_, Port>> {
    value.downcast::<Port>().filter(|port| port.get(Port::IS_INPUT) == is_input)
}

fn new_port(m: &mut Mutator, is_input: bool, file: Option<Ref<Any>>) -> Result<Ref<Port>> {
    Ok(m.alloc(Port { is_input, is_open: true, file, line: 1, offset: 0 })?)
}

/// It is made when it is first needed.
fn standard(vm: &mut Machine<'_>, is_input: bool) -> Result<Ref<Port>> {
    let known = if is_input { &mut vm.standard_input } else { &mut vm.standard_output };
    let port = match known {
        Some(port) => port,
        None => known.insert(new_port(vm.m, is_input, None)?),
    };
    Ok(port.get(vm.m).hold()?)
}

/// The open port that follows the first `skip` arguments, or else the standard one.
fn chosen(vm: &mut Machine<'_>, args: &Slot, skip: usize, is_input: bool) -> Result<Ref<Port>> {
    let Some(value) = items(args.get(vm.m)).nth(skip) else { return standard(vm, is_input) };
    let complaint = if is_input { "not an open input port" } else { "not an open output port" };
    let open = port(value, is_input).filter(|port| port.get(Port::IS_OPEN));
    Ok(open.ok_or_else(|| Fault::about(complaint, value))?.hold()?)
}

/// Asks the system about the file that the first argument names.
fn with_path<T>(
    vm: &mut Machine<'_>,
    args: &Slot,
    ask: fn(&mut dyn System, &mut Mutator, &str) -> Result<T, Refusal>,
) -> Result<T> {
    let mut path = heapless::String::<512>::new();
    let text = string(only(args.get(vm.m)))?;
    if text.iter().any(|c| path.push(c).is_err()) {
        return Err(Fault::about("longer than 512 bytes", text.into()));
    }
    ask(vm.system, vm.m, &path).map_err(|why| Fault::refused(why, only(args.get(vm.m))))
}

fn open(vm: &mut Machine<'_>, args: &Slot, is_input: bool) -> Result<Slot> {
    let file = match is_input {
        true => with_path(vm, args, |system, m, path| system.open(m, path))?,
        false => with_path(vm, args, |system, m, path| system.create(m, path))?,
    };
    Ok(new_port(vm.m, is_input, Some(file))?.into())
}

fn exists(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    with_path(vm, args, |system, m, path| Ok(m.blocking(|| system.exists(path)))).map(boolean)
}

fn delete(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    with_path(vm, args, |system, m, path| m.blocking(|| system.delete(path)))?;
    unspecified()
}

/// The standard ports stay open.
fn close(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let port = data::expect::<Port>(only(args.get(vm.m)), "not a port")?;
    if let (Some(file), true) = (port.get(Port::FILE), port.get(Port::IS_OPEN)) {
        port.set(Port::IS_OPEN, false);
        vm.system.close(file).map_err(|why| Fault::refused(why, port.into()))?;
    }
    unspecified()
}

/// Takes something from the text. `None` if the text has run out.
type Scan = fn(&mut Mutator, &Symbols, &mut Source<'_>) -> Result<Option<Slot>>;

fn take(vm: &mut Machine<'_>, args: &Slot, scan: Scan) -> Result<Slot> {
    let held = chosen(vm, args, 0, true)?;
    let port = held.get(vm.m);
    let text =
        vm.system.contents(port.get(Port::FILE)).map_err(|why| Fault::refused(why, port.into()))?;
    let unread = text.get(port.get(Port::OFFSET) as usize..).unwrap_or_default();
    let mut source = Source::utf8(unread, port.get(Port::LINE));
    let taken = scan(vm.m, &vm.symbols, &mut source).map_err(Fault::in_input)?;
    if taken.is_none() && source.bytes_left() > 0 {
        return Err(Fault::Input { line: source.line, what: "this is not UTF-8 text" });
    }
    held.get(vm.m).set(Port::OFFSET, (text.len() - source.bytes_left()) as u64);
    held.get(vm.m).set(Port::LINE, source.line);
    Ok(taken.unwrap_or(Slot::from(&EOF)))
}

fn datum(m: &mut Mutator, symbols: &Symbols, source: &mut Source<'_>) -> Result<Option<Slot>> {
    while reader::skip_space(source)? {
        if let Some(datum) = reader::read(m, symbols, source)? {
            return Ok(Some(datum));
        }
    }
    Ok(None)
}

fn line(m: &mut Mutator, _: &Symbols, source: &mut Source<'_>) -> Result<Option<Slot>> {
    let start = *source;
    source.find(|&c| c == '\n');
    start.peek().map(|_| Ok(data::text(m, start.take_while(|&c| c != '\n'))?.into())).transpose()
}

fn next_char(m: &mut Mutator, _: &Symbols, source: &mut Source<'_>) -> Result<Option<Slot>> {
    source.next().map(|c| data::character(m, c)).transpose()
}

fn peek_char(m: &mut Mutator, _: &Symbols, source: &mut Source<'_>) -> Result<Option<Slot>> {
    source.peek().map(|c| data::character(m, c)).transpose()
}

struct Appender<'a>(&'a mut dyn System, Gc<'a, Any>);

impl Write for Appender<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.append(self.1, text).map_err(|_| fmt::Error)
    }
}

fn print_atom(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    let port = chosen(vm, args, 2, false)?;
    let [atom, is_quoted] = first(args.get(vm.m));
    let style = if is_quoted == Value::from(&FALSE) { Printed::plain } else { Printed::quoted };
    let written = match port.get(vm.m).get(Port::FILE) {
        None => write!(vm.out, "{}", style(atom)),
        Some(file) => write!(Appender(vm.system, file), "{}", style(atom)),
    };
    written.map_err(|_| Fault::Output)?;
    unspecified()
}

/// The interpreter holds back nothing of standard output.
fn flush(vm: &mut Machine<'_>, args: &Slot) -> Result<Slot> {
    if let Some(file) = chosen(vm, args, 0, false)?.get(vm.m).get(Port::FILE) {
        vm.system.flush(file).map_err(|_| Fault::Output)?;
    }
    unspecified()
}

fn microseconds(vm: &mut Machine<'_>, _: &Slot) -> Result<Slot> {
    let now = vm.system.now().ok_or(Fault::Lacking("there is no clock here"))?;
    integer(vm.m, now.as_micros() as i64)
}
