//! The kernel's source, parsed.

use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, ptr};

use proc_macro2::Span;
use rustc_hash::FxHashMap;
use syn::parse::ParseStream;
use syn::visit_mut::{self, VisitMut};
use syn::{Arm, Block, Expr, ExprIf, ImplItem, Item, ItemConst, Pat, Signature, Token, Type, parse_quote};

/// Every branch of these files, and of those in `EXTENDED`, must be on a path that is proved.
const IDENTITIES: [&str; 2] = ["il/src/symbolic/normal_form.rs", "kernel/src/state/truth.rs"];
const EXTENDED: &str = "il/src/symbolic/extended";
/// These have functions that those call.
const HELPERS: [&str; 2] = ["il/src/value.rs", "il/src/symbolic/table.rs"];

/// By their paths in `crates/trusted`.
#[derive(Clone)]
pub struct Texts(pub BTreeMap<String, String>);

impl Texts {
    pub fn of_the_kernel() -> Self {
        let trusted = Path::new(env!("CARGO_MANIFEST_DIR")).join("../trusted");
        let extended = fs::read_dir(trusted.join(EXTENDED)).unwrap();
        let extended = extended.map(|entry| format!("{EXTENDED}/{}", entry.unwrap().file_name().display()));
        let files = extended.chain(IDENTITIES.into_iter().chain(HELPERS).map(str::to_owned));
        Self(files.map(|file| (file.clone(), fs::read_to_string(trusted.join(file)).unwrap())).collect())
    }
}

/// A function, an arm of a `match`, or an outcome of an `if`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place(usize);

pub(crate) struct Function {
    /// The type that it is a method of, or nothing.
    pub owner: String,
    pub signature: &'static Signature,
    pub body: &'static Block,
}

/// The address of a node of the syntax, and an outcome.
type Branch = (usize, bool);

#[derive(Default)]
pub struct Source {
    /// By `Type::name`, or by name alone.
    pub(crate) functions: FxHashMap<String, Function>,
    pub(crate) constants: FxHashMap<String, &'static ItemConst>,
    pub(crate) variants: FxHashMap<String, Vec<String>>,
    branches: FxHashMap<Branch, Place>,
    /// The function that each place is in, and where it is.
    places: Vec<(String, String)>,
}

pub(crate) fn type_name(ty: &Type) -> String {
    match ty {
        Type::Path(path) => path.path.segments.last().unwrap().ident.to_string(),
        Type::Reference(reference) => type_name(&reference.elem),
        Type::Slice(slice) => format!("[{}]", type_name(&slice.elem)),
        _ => String::new(),
    }
}

impl Source {
    /// It is never freed, so that values can point into it.
    pub fn parse(texts: &Texts) -> &'static Self {
        let mut source = Self::default();
        for (file, text) in &texts.0 {
            for item in &mut Box::leak(Box::new(syn::parse_file(text).unwrap())).items {
                source.add(file, item);
            }
        }
        Box::leak(Box::new(source))
    }

    fn add(&mut self, file: &str, item: &'static mut Item) {
        match item {
            Item::Fn(function) => self.add_function(file, String::new(), &function.sig, &mut function.block),
            Item::Impl(block) => {
                for item in &mut block.items {
                    if let ImplItem::Fn(method) = item {
                        self.add_function(file, type_name(&block.self_ty), &method.sig, &mut method.block);
                    }
                }
            }
            Item::Const(constant) => {
                let name = constant.ident.to_string();
                assert!(self.constants.insert(name.clone(), constant).is_none(), "two are called {name}");
            }
            Item::Enum(item) => {
                let names = item.variants.iter().map(|variant| variant.ident.to_string());
                self.variants.insert(item.ident.to_string(), names.collect());
            }
            _ => {}
        }
    }

    fn add_function(
        &mut self,
        file: &str,
        owner: String,
        signature: &'static Signature,
        body: &'static mut Block,
    ) {
        let name = if owner.is_empty() {
            signature.ident.to_string()
        } else {
            format!("{owner}::{}", signature.ident)
        };
        Macros.visit_block_mut(body);
        if !HELPERS.contains(&file) {
            let mut branches = Branches(vec![((ptr::from_ref(body).addr(), true), signature.ident.span())]);
            branches.visit_block_mut(body);
            for (branch, span) in branches.0 {
                self.branches.insert(branch, Place(self.places.len()));
                self.places.push((name.clone(), format!("{file}:{}", span.start().line)));
            }
        }
        let earlier = self.functions.insert(name.clone(), Function { owner, signature, body });
        assert!(earlier.is_none(), "two are called {name}");
    }

    pub(crate) fn place<T>(&self, node: &T, outcome: bool) -> Option<Place> {
        self.branches.get(&(ptr::from_ref(node).addr(), outcome)).copied()
    }

    /// Each with its function, and its file and line.
    pub fn places(&self) -> impl Iterator<Item = (Place, &str, &str)> {
        self.places.iter().enumerate().map(|(index, (function, line))| (Place(index), &**function, &**line))
    }
}

/// Expands `matches!` and `vec!`.
struct Macros;

fn as_match(input: ParseStream<'_>) -> syn::Result<Expr> {
    let (value, _): (Expr, Token![,]) = (input.parse()?, input.parse()?);
    let (pattern, guard): (_, proc_macro2::TokenStream) = (Pat::parse_multi(input)?, input.parse()?);
    Ok(parse_quote!(match #value { #pattern #guard => true, _ => false }))
}

impl VisitMut for Macros {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Macro(syn::ExprMacro { mac, .. }) = expr {
            let tokens = &mac.tokens;
            if mac.path.is_ident("matches") {
                *expr = mac.parse_body_with(as_match).unwrap();
            } else if mac.path.is_ident("vec") {
                *expr = parse_quote!([#tokens]);
            }
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

struct Branches(Vec<(Branch, Span)>);

impl VisitMut for Branches {
    fn visit_arm_mut(&mut self, arm: &mut Arm) {
        self.0.push(((ptr::from_ref(&*arm.body).addr(), true), arm.fat_arrow_token.spans[0]));
        visit_mut::visit_arm_mut(self, arm);
    }

    fn visit_expr_if_mut(&mut self, branch: &mut ExprIf) {
        let condition = ptr::from_ref(&*branch.cond).addr();
        self.0.extend([true, false].map(|outcome| ((condition, outcome), branch.if_token.span)));
        visit_mut::visit_expr_if_mut(self, branch);
    }
}
