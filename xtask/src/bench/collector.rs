//! g1gc and its peers: finding, building and starting each.

use super::workload::Work;
use crate::{
    board::{Board, Emulation},
    cross,
    launch::Build,
    process::{self, Run},
    table::KIB,
};
use anyhow::Result;
use std::{
    collections::BTreeMap,
    env, fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

/// The Java peer uses records.
const OLDEST_JDK: u32 = 17;

/// The ordinary programs on libgc are a workspace of their own.
pub const LIBGC_PROGRAMS: [&str; 2] =
    ["--manifest-path", "benches/peers/libgc/programs/Cargo.toml"];

#[derive(Clone, Debug)]
pub struct Collector {
    pub name: String,
    pub kind: Kind,
    program: PathBuf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    G1gc,
    G1gcOnBoard,
    HotSpotG1 { jdk: u32 },
    HotSpotParallel { jdk: u32 },
    Libgc,
    GcArena,
}

/// One way to run one workload.
#[derive(Clone, Debug)]
pub struct Job<'a> {
    pub collector: &'a Collector,
    pub work: Work,
    pub block: u64,
    /// gc-arena knows only seed 1.
    pub seed: u32,
    /// For both G1s, in nanoseconds.
    pub goal: Option<u64>,
    /// In the collector's own spelling.
    pub options: Vec<String>,
}

impl Collector {
    pub fn g1gc() -> Result<Self> {
        Ok(Self { name: "g1gc".into(), kind: Kind::G1gc, program: Build::Host.runner()? })
    }

    pub fn g1gc_on_board() -> Result<Self> {
        let program = Build::Board(Board::Riscv32).runner()?;
        Ok(Self { name: "g1gc".into(), kind: Kind::G1gcOnBoard, program })
    }

    pub fn gc_arena() -> Result<Self> {
        let mut build = cross::cargo("build", Board::Riscv32.target())?;
        build.args(["--quiet", "--manifest-path"]).arg(source("gc-arena/Cargo.toml"));
        let program = process::build_executable(&mut build)?;
        Ok(Self { name: "gc-arena".into(), kind: Kind::GcArena, program })
    }

    /// What `--peers` accepts.
    pub fn peer_names() -> Vec<String> {
        let by_jdk =
            jdks().into_keys().flat_map(|jdk| [format!("g1-{jdk}"), format!("parallel-{jdk}")]);
        ["g1", "parallel", "libgc", "gc-arena"]
            .map(String::from)
            .into_iter()
            .chain(by_jdk)
            .collect()
    }

    /// The host peers that are `wanted` and installed. It names those that are missing.
    pub fn host_peers(wanted: impl Fn(&str) -> bool) -> Result<Vec<Self>> {
        fs::create_dir_all(products())?;
        let jdks = jdks();
        let mut peers = Vec::new();
        for (&jdk, home) in &jdks {
            let program = home.join("bin/java");
            let kinds =
                [("G1", Kind::HotSpotG1 { jdk }), ("Parallel", Kind::HotSpotParallel { jdk })];
            for (name, kind) in kinds {
                let family = name.to_lowercase();
                if wanted(&family) || wanted(&format!("{family}-{jdk}")) {
                    let name = format!("HotSpot {jdk} {name}");
                    peers.push(Self { name, kind, program: program.clone() });
                }
            }
        }
        match jdks.values().next() {
            None => missing(&format!("HotSpot {OLDEST_JDK} or later"), "default-jdk-headless"),
            Some(_) if peers.is_empty() => {}
            Some(oldest) => {
                let mut javac = Command::new(oldest.join("bin/javac"));
                javac.arg("-d").arg(products()).arg(source("java/Workloads.java")).run()?;
            }
        }
        if wanted("libgc") {
            peers.extend(Self::libgc()?);
        }
        Ok(peers)
    }

    /// The ordinary programs on g1gc, and on libgc if that is wanted and installed.
    pub fn for_programs(wants_libgc: bool) -> Result<Vec<Self>> {
        let build = |arguments: &[&str]| {
            let mut build = process::cargo("build");
            process::build_executable(build.args(["--quiet", "--release"]).args(arguments))
        };
        let program = build(&["--package", "g1gc-programs", "--features", "host"])?;
        let mut collectors = vec![Self { name: "g1gc".into(), kind: Kind::G1gc, program }];
        if wants_libgc && has_libgc() {
            let program = build(&LIBGC_PROGRAMS)?;
            collectors.push(Self { name: "libgc".into(), kind: Kind::Libgc, program });
        }
        Ok(collectors)
    }

    fn libgc() -> Result<Option<Self>> {
        if !has_libgc() {
            return Ok(None);
        }
        let program = products().join("libgc");
        let mut cc = Command::new("cc");
        cc.args(["-O2", "-Wall", "-o"]).arg(&program).arg(source("libgc/workloads.c"));
        cc.arg(source("libgc/heap.c")).arg("-lgc").run()?;
        Ok(Some(Self { name: "libgc".into(), kind: Kind::Libgc, program }))
    }

    pub fn jdk(&self) -> Option<u32> {
        match self.kind {
            Kind::HotSpotG1 { jdk } | Kind::HotSpotParallel { jdk } => Some(jdk),
            _ => None,
        }
    }

    pub fn is_hotspot_g1(&self) -> bool {
        matches!(self.kind, Kind::HotSpotG1 { .. })
    }

    /// A job with default options.
    pub fn job(&self, work: impl Into<Work>, block: u64) -> Job<'_> {
        Job { collector: self, work: work.into(), block, seed: 1, goal: None, options: Vec::new() }
    }
}

impl Job<'_> {
    pub fn with_goal(self, goal: Option<u64>) -> Self {
        Self { goal, ..self }
    }

    /// Has HotSpot's G1 run the workload a second time, warmed up.
    pub fn with_warm_run(self) -> Self {
        if self.collector.is_hotspot_g1() { self.with_option("-Dtwice=true") } else { self }
    }

    pub fn with_option(mut self, option: impl ToString) -> Self {
        self.options.push(option.to_string());
        self
    }

    pub fn command(&self) -> Result<Command> {
        let Collector { kind, program, .. } = self.collector;
        let (block, seed) = (self.block, self.seed);
        let mut g1 = vec![format!("-Xmx{block}")];
        g1.extend(self.goal.map(|goal| format!("-XX:MaxGCPauseMillis={}", goal as f64 / 1e6)));
        g1.extend_from_slice(&self.options);

        let workload = match self.work {
            Work::Workload(workload) => workload.arguments(),
            Work::Program { name, live } => {
                let mut command = Command::new(program);
                // A request's think is in instructions, which a host does not count.
                command.arg(name).args([block, live, 0, seed.into()].map(|it| it.to_string()));
                command.args(if *kind == Kind::G1gc { &g1 } else { &self.options });
                return Ok(command);
            }
        };
        let arguments = match kind {
            Kind::G1gc | Kind::G1gcOnBoard => {
                [workload, g1, vec!["--seed".into(), seed.to_string(), "--json".into()]].concat()
            }
            Kind::HotSpotG1 { .. } => {
                [hotspot("G1", block), g1, main_class(seed), workload].concat()
            }
            Kind::HotSpotParallel { .. } => {
                [hotspot("Parallel", block), g1, main_class(seed), workload].concat()
            }
            Kind::Libgc => [vec![block.to_string(), seed.to_string()], workload].concat(),
            Kind::GcArena => [vec![block.to_string()], self.options.clone(), workload].concat(),
        };
        if matches!(kind, Kind::G1gcOnBoard | Kind::GcArena) {
            return Board::Riscv32.qemu(program, Emulation { cores: 1, icount: true }, &arguments);
        }
        let mut command = Command::new(program);
        command.args(arguments);
        Ok(command)
    }
}

/// `ExitOnOutOfMemoryError` exits with 3, as all the other programs do.
fn hotspot(collector: &str, heap: u64) -> Vec<String> {
    let common = ["-XX:+AlwaysPreTouch", "-XX:+ExitOnOutOfMemoryError", "-Xlog:gc"];
    let own = [format!("-XX:+Use{collector}GC"), format!("-Xms{}k", heap / KIB)];
    own.into_iter().chain(common.map(String::from)).collect()
}

fn main_class(seed: u32) -> Vec<String> {
    vec![
        format!("-Dseed={seed}"),
        "-cp".into(),
        products().display().to_string(),
        "Workloads".into(),
    ]
}

/// The home of one JDK of each major version.
fn jdks() -> BTreeMap<u32, PathBuf> {
    let installed = fs::read_dir("/usr/lib/jvm").into_iter().flatten().flatten();
    let homes = installed.map(|entry| entry.path()).chain(env::var_os("JAVA_HOME").map(Into::into));
    let version = |home: &Path| -> Option<u32> {
        let release = fs::read_to_string(home.join("release")).ok()?;
        let version = release.lines().find_map(|line| line.strip_prefix("JAVA_VERSION=\""))?;
        version.split(['.', '"', '-']).next()?.parse().ok()
    };
    homes
        .filter(|home| home.join("bin/javac").is_file())
        .filter_map(|home| Some((version(&home).filter(|&jdk| jdk >= OLDEST_JDK)?, home)))
        .collect()
}

/// Whether libgc is installed. It says so if not.
pub fn has_libgc() -> bool {
    let mut probe = Command::new("cc");
    probe.args(["-fsyntax-only", "-include", "gc.h", "-xc", "-"]);
    let is_there = probe.stdin(Stdio::null()).stderr(Stdio::null()).run().is_ok();
    if !is_there {
        missing("libgc", "gcc libgc-dev");
    }
    is_there
}

fn missing(peer: &str, packages: &str) {
    println!("{peer} is missing and left out. On Debian: `sudo apt-get install {packages}`\n");
}

fn source(file: &str) -> PathBuf {
    process::root().join("benches/peers").join(file)
}

fn products() -> PathBuf {
    process::target_dir().join("peers")
}
