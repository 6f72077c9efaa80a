//! Any text gives options or a message, and a suggested spelling is itself well spelt.

#![no_main]

use g1gc::Options;

libfuzzer_sys::fuzz_target!(|text: &str| match Options::parse(text) {
    Ok(options) => {
        assert_eq!(options.config().check(), Ok(()));
        assert!(options.warnings().all(|warning| warning.to_string().contains("Millis=")));
        let twice = format!("{text} {text}");
        assert_eq!(format!("{:?}", Options::parse(&twice)), format!("Ok({options:?})"));
    }
    Err(error) => {
        let message = error.to_string();
        let guess = message.strip_suffix("'?").and_then(|rest| rest.rsplit_once("did you mean '"));
        if let Some((_, guess)) = guess.filter(|_| !text.contains("did you mean"))
            && let Err(error) = Options::parse(guess)
        {
            assert!(!error.to_string().starts_with("unknown"), "{message}; but {error}");
        }
    }
});
