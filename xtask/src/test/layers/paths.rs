//! The modules that a source file declares, and the paths that it mentions.
//!
//! It reads tokens and not a syntax tree, so that it also sees into macros.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A path, and the name that a `use` would give it.
pub struct Mention {
    pub segments: Vec<String>,
    pub name: String,
}

/// A `mod` item.
pub struct Child {
    pub name: String,
    /// Its body, if that is inline.
    pub body: Option<TokenStream>,
    /// What its `path` attributes name. Under `cfg_attr` there can be several.
    pub files: Vec<String>,
}

#[derive(Default)]
pub struct Contents {
    /// Unit tests are left out.
    pub children: Vec<Child>,
    pub mentions: Vec<Mention>,
    /// The mentions in `use` items at the top of the module, which others can import in turn.
    pub uses: Vec<Mention>,
}

impl Contents {
    pub fn of(source: TokenStream) -> Self {
        let mut contents = Self::default();
        contents.scan(source, true);
        contents
    }

    fn scan(&mut self, source: TokenStream, is_top: bool) {
        let tokens: Vec<_> = source.into_iter().collect();
        let (mut rest, mut files) = (&tokens[..], Vec::new());
        while let [first, after @ ..] = rest {
            rest = match (first, after) {
                (TokenTree::Ident(word), [TokenTree::Ident(name), body, after @ ..])
                    if word == "mod" =>
                {
                    let body =
                        if let TokenTree::Group(it) = body { Some(it.stream()) } else { None };
                    let files = std::mem::take(&mut files);
                    if name != "tests" {
                        self.children.push(Child { name: name.to_string(), body, files });
                    }
                    after
                }
                (TokenTree::Ident(word), _) if word == "use" && is_top => {
                    read_path(after, Vec::new(), &mut self.uses)
                }
                (TokenTree::Ident(_), _) if after_separator(after).is_some() => {
                    read_path(rest, Vec::new(), &mut self.mentions)
                }
                (_, [TokenTree::Group(attribute), ..]) if is_punct(first, '#') => {
                    files.extend(path_attributes(attribute.stream()));
                    after
                }
                (TokenTree::Group(group), _) => {
                    self.scan(group.stream(), false);
                    after
                }
                _ => after,
            };
        }
    }
}

/// The file in each `path = "file"` of an attribute.
fn path_attributes(attribute: TokenStream) -> Vec<String> {
    let tokens: Vec<_> = attribute.into_iter().collect();
    let files = (0..tokens.len()).flat_map(|start| match &tokens[start..] {
        [TokenTree::Group(group), ..] => path_attributes(group.stream()),
        [TokenTree::Ident(key), _, TokenTree::Literal(file), ..] if key == "path" => {
            vec![file.to_string().replace('"', "")]
        }
        _ => Vec::new(),
    });
    files.collect()
}

/// What follows the `::` that `tokens` start with.
fn after_separator(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    let [first, second, after @ ..] = tokens else { return None };
    (is_punct(first, ':') && is_punct(second, ':')).then_some(after)
}

fn is_punct(token: &TokenTree, sign: char) -> bool {
    matches!(token, TokenTree::Punct(it) if it.as_char() == sign)
}

/// Reads the rest of a path, or of each path in its braces. Returns the tokens after it.
fn read_path<'a>(
    tokens: &'a [TokenTree],
    mut segments: Vec<String>,
    found: &mut Vec<Mention>,
) -> &'a [TokenTree] {
    let mut rest = tokens;
    match tokens {
        [TokenTree::Group(group), after @ ..] if group.delimiter() == Delimiter::Brace => {
            let inside: Vec<_> = group.stream().into_iter().collect();
            for branch in inside.split(|it| is_punct(it, ',')).filter(|it| !it.is_empty()) {
                read_path(branch, segments.clone(), found);
            }
            return after;
        }
        [TokenTree::Ident(word), after @ ..] => {
            if word != "self" {
                segments.push(word.to_string());
            }
            if let Some(after) = after_separator(after) {
                return read_path(after, segments, found);
            }
            rest = after;
        }
        _ => {}
    }
    let name = match rest {
        [star, ..] if is_punct(star, '*') => "*".into(),
        [TokenTree::Ident(word), alias, ..] if word == "as" => alias.to_string(),
        _ => segments.last().cloned().unwrap_or_default(),
    };
    found.push(Mention { segments, name });
    rest
}
