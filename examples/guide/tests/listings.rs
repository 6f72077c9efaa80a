//! Each code block of the guide is a doctest, or is quoted from the file that its caption names.

use std::fs;

const GUIDE: &str = include_str!("../../../docs/guide.md");

struct Block {
    /// From a line such as "`src/lib.rs`:" before it.
    file: Option<&'static str>,
    language: &'static str,
    code: &'static str,
}

fn blocks() -> Vec<Block> {
    let pieces: Vec<_> = GUIDE.split("```").collect();
    let block = |&[prose, block]: &[&'static str; 2]| {
        let caption = prose.trim_end().lines().last().unwrap_or_default();
        let file = caption.strip_suffix("`:").and_then(|it| it.rsplit('`').next());
        let (language, code) = block.split_once('\n').unwrap();
        Block { file, language, code }
    };
    pieces.as_chunks().0.iter().map(block).collect()
}

#[test]
fn each_block_is_a_doctest_or_part_of_this_crate() {
    for Block { file, language, code } in blocks() {
        match file {
            Some(path) => {
                let file = fs::read_to_string(path).expect(path);
                assert!(file.contains(code), "{path} does not have this:\n{code}");
            }
            None => assert!(
                ["rust", "rust,compile_fail,E0502"].contains(&language),
                "nothing checks this `{language}` block:\n{code}"
            ),
        }
    }
}

#[test]
fn the_guide_shows_all_of_the_source() {
    let entries = ["src", "src/bin"].into_iter().flat_map(|folder| fs::read_dir(folder).unwrap());
    for path in entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
        let file = fs::read_to_string(&path).unwrap();
        // A reader's crate has no guide to test.
        let source = file.split("\n#[cfg(doctest)]").next().unwrap();
        assert!(blocks().iter().any(|it| it.code == source), "the guide lacks {}", path.display());
    }
}
