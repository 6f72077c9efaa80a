//! The header in the repository is the one that cbindgen makes from the source, and then
//! `inline.h`.

use std::{env, error::Error, fs, path::Path};

#[test]
fn the_header_is_up_to_date() -> Result<(), Box<dyn Error>> {
    let home = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut config = cbindgen::Config::from_file(home.join("cbindgen.toml"))?;
    config.trailer = Some(fs::read_to_string(home.join("inline.h"))?.trim_end().into());
    let builder = cbindgen::Builder::new().with_config(config).with_src(home.join("src/lib.rs"));
    let mut made = Vec::new();
    builder.generate()?.write(&mut made);
    let header = home.join("include/g1gc.h");
    if env::var_os("G1GC_BLESS").is_some() {
        fs::write(&header, &made)?;
    }
    assert!(fs::read(header)? == made, "run `G1GC_BLESS=1 cargo test --package g1gc-c`");
    Ok(())
}
