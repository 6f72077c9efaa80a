//! The command line: `[WORKLOAD [PARAM..]]` and options, in any order.

use crate::{
    Machine,
    failure::Failure,
    program::{Job, Program, Values},
};
use core::{num::NonZeroU32, ops::RangeInclusive};
use heapless::{Vec, string::StringView};

pub(crate) struct Request {
    /// `None` asks for the tour.
    pub(crate) job: Option<Job>,
    /// The first mutator's. Those of the others follow it without overflow.
    pub(crate) seed: NonZeroU32,
    pub(crate) threads: usize,
    pub(crate) irq_hz: Option<u32>,
    pub(crate) verify: bool,
    pub(crate) stress: bool,
    pub(crate) json: bool,
}

impl Request {
    /// Reads the runner's own words, and gathers the rest in `for_collector`.
    #[inline(never)]
    pub(crate) fn parse<'a>(
        mut words: impl Iterator<Item = &'a str>,
        for_collector: &mut StringView,
        machine: &impl Machine,
    ) -> Result<Self, Failure<'a>> {
        let mut request = Self {
            job: None,
            seed: NonZeroU32::MIN,
            threads: 1,
            irq_hz: None,
            verify: false,
            stress: false,
            json: false,
        };
        let mut program = None;
        let mut parameters = Vec::<&str, 3>::new();
        while let Some(word) = words.next() {
            let mut value = |name, range| number(name, words.next().unwrap_or(""), range);
            match word {
                "--verify" => request.verify = true,
                "--stress" => request.stress = true,
                "--json" => request.json = true,
                "--seed" => {
                    let seed = value("--seed", 1..=u32::MAX)?;
                    request.seed = NonZeroU32::MIN.saturating_add(seed - 1);
                }
                "--threads" => request.threads = value("--threads", 1..=u32::MAX)? as usize,
                "--irq-hz" => {
                    let rates = machine.irq_rates().ok_or(Failure::NoTimer)?;
                    request.irq_hz = Some(value("--irq-hz", rates)?);
                }
                _ if is_for_collector(word) => {
                    let pushed = for_collector.push_str(word).and(for_collector.push(' '));
                    pushed.map_err(|_| Failure::LongOptions)?;
                }
                _ => match program {
                    None => program = Some(find(word)?),
                    Some(known) => parameters.push(word).map_err(|_| Failure::Usage(known))?,
                },
            }
        }
        if request.threads > machine.max_threads() {
            return Err(Failure::Threads { most: machine.max_threads() });
        }
        request.seed.checked_add(request.threads as u32 - 1).ok_or(Failure::SeedWraps)?;
        request.job = match program {
            None => None,
            Some(program) if parameters.is_empty() => Some(Job::usual(program, machine.size())),
            Some(program) => Some(Job { program, values: values(program, &parameters)? }),
        };
        Ok(request)
    }
}

/// The collector's parser gets misspelt options too, since it can tell the right spelling.
fn is_for_collector(word: &str) -> bool {
    let is_negative_number = word.parse::<i64>().is_ok();
    !word.starts_with(|first: char| first.is_ascii_alphanumeric()) && !is_negative_number
}

fn find(name: &str) -> Result<&'static Program, Failure<'_>> {
    Program::all().find(|program| program.name == name).ok_or(Failure::UnknownWorkload(name))
}

fn values<'a>(program: &'static Program, words: &[&'a str]) -> Result<Values, Failure<'a>> {
    if words.len() != program.parameters.len() {
        return Err(Failure::Usage(program));
    }
    let mut values = Values::default();
    for ((value, word), (name, range)) in values.iter_mut().zip(words).zip(program.parameters) {
        *value = number(name, word, range.clone())?;
    }
    Ok(values)
}

fn number<'a>(
    name: &'static str,
    word: &'a str,
    range: RangeInclusive<u32>,
) -> Result<u32, Failure<'a>> {
    let number = word.parse().ok().filter(|number| range.contains(number));
    number.ok_or(Failure::Number { name, word, range })
}
