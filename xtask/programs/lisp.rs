//! A small Lisp with closures and tail calls, which runs a few classic programs.
//! It is written for Rust 1.63, the version that Debian has for WASI.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::iter::Peekable;
use std::rc::Rc;

const PROGRAM: &str = "
(define fib (lambda (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2))))))
(define fold (lambda (f sum list) (if list (fold f (f sum (head list)) (tail list)) sum)))
(define reverse (lambda (list) (fold (lambda (rest x) (cons x rest)) nil list)))
(define filter (lambda (keep list) (reverse (fold (lambda (rest x) (if (keep x) (cons x rest) rest)) nil list))))
(define range (lambda (from to rest) (if (< from to) (range from (- to 1) (cons (- to 1) rest)) rest)))
(define sieve (lambda (list primes)
  (if list (sieve (filter (lambda (n) (% n (head list))) (tail list)) (cons (head list) primes)) primes)))
(define safe (lambda (column rows distance)
  (if rows
    (if (* (- column (head rows)) (- (+ column distance) (head rows)) (- (- column distance) (head rows)))
      (safe column (tail rows) (+ distance 1))
      0)
    1)))
(define queens (lambda (size left rows)
  (if left
    (fold (lambda (sum column) (if (safe column rows 1) (+ sum (queens size (- left 1) (cons column rows))) sum))
      0 (range 0 size nil))
    1)))
(fib 25)
(fold + 0 (sieve (range 2 1000 nil) nil))
(queens 8 8 nil)
(reverse (range 0 8 nil))
(head 3)
(% 1 0)
(missing 1)";

type Outcome<T> = Result<T, String>;

enum Expression {
    Number(i64),
    Name(String),
    List(Vec<Rc<Expression>>),
}

#[derive(Clone)]
enum Value {
    Nil,
    Number(i64),
    Pair(Rc<(Value, Value)>),
    Builtin(&'static str, fn(&[Value]) -> Outcome<Value>),
    Closure(Rc<Closure>),
}

struct Closure {
    parameters: Vec<String>,
    body: Rc<Expression>,
    scope: Rc<Scope>,
}

struct Scope {
    names: RefCell<HashMap<String, Value>>,
    outer: Option<Rc<Scope>>,
}

impl Scope {
    fn find(&self, name: &str) -> Option<Value> {
        self.names.borrow().get(name).cloned().or_else(|| self.outer.as_ref()?.find(name))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Nil => f.write_str("nil"),
            Value::Number(number) => write!(f, "{number}"),
            Value::Pair(pair) => write!(f, "({} . {})", pair.0, pair.1),
            Value::Builtin(name, _) => write!(f, "<{name}>"),
            Value::Closure(closure) => write!(f, "<lambda {:?}>", closure.parameters),
        }
    }
}

fn parse<'a>(tokens: &mut Peekable<impl Iterator<Item = &'a str>>) -> Outcome<Rc<Expression>> {
    Ok(Rc::new(match tokens.next().ok_or("the text ends early")? {
        "(" => {
            let mut items = Vec::new();
            while tokens.next_if_eq(&")").is_none() {
                items.push(parse(tokens)?);
            }
            Expression::List(items)
        }
        word => word.parse().map_or_else(|_| Expression::Name(word.to_owned()), Expression::Number),
    }))
}

fn name_of(expression: &Expression) -> Option<&str> {
    match expression {
        Expression::Name(name) => Some(name),
        _ => None,
    }
}

#[derive(Default)]
struct Machine {
    builtin_calls: BTreeMap<&'static str, u32>,
}

impl Machine {
    fn evaluate(&mut self, mut expression: Rc<Expression>, mut scope: Rc<Scope>) -> Outcome<Value> {
        loop {
            let (first, rest) = match &*expression {
                Expression::Number(number) => return Ok(Value::Number(*number)),
                Expression::Name(name) => {
                    return scope.find(name).ok_or_else(|| format!("{name:?} is unbound"))
                }
                Expression::List(items) => items.split_first().ok_or("an empty call")?,
            };
            expression = match (name_of(first), rest) {
                (Some("if"), [test, yes, no]) => match self.evaluate(test.clone(), scope.clone())? {
                    Value::Nil | Value::Number(0) => no.clone(),
                    _ => yes.clone(),
                },
                (Some("define"), [name, value]) => {
                    let value = self.evaluate(value.clone(), scope.clone())?;
                    scope.names.borrow_mut().insert(name_of(name).ok_or("not a name")?.to_owned(), value);
                    return Ok(Value::Nil);
                }
                (Some("lambda"), [parameters, body]) => {
                    let parameters = match &**parameters {
                        Expression::List(names) => {
                            names.iter().map(|name| name_of(name).map(String::from)).collect()
                        }
                        _ => None,
                    };
                    let parameters = parameters.ok_or("not a list of names")?;
                    return Ok(Value::Closure(Rc::new(Closure { parameters, body: body.clone(), scope })));
                }
                _ => {
                    let callee = self.evaluate(first.clone(), scope.clone())?;
                    let arguments = rest.iter().map(|item| self.evaluate(item.clone(), scope.clone()));
                    let arguments = arguments.collect::<Outcome<Vec<_>>>()?;
                    match callee {
                        Value::Builtin(name, builtin) => {
                            *self.builtin_calls.entry(name).or_default() += 1;
                            return builtin(&arguments);
                        }
                        Value::Closure(closure) => {
                            let names =
                                RefCell::new(closure.parameters.iter().cloned().zip(arguments).collect());
                            scope = Rc::new(Scope { names, outer: Some(closure.scope.clone()) });
                            closure.body.clone()
                        }
                        other => return Err(format!("{other} cannot be called")),
                    }
                }
            };
        }
    }
}

fn arithmetic(arguments: &[Value], step: impl Fn(i64, i64) -> Option<i64>) -> Outcome<Value> {
    let mut numbers = arguments.iter().map(|value| match value {
        Value::Number(number) => Ok(*number),
        other => Err(format!("{other} is not a number")),
    });
    let first = numbers.next().ok_or("no operands")??;
    numbers
        .try_fold(first, |left, right| step(left, right?).ok_or_else(|| "no result".into()))
        .map(Value::Number)
}

fn pair(arguments: &[Value]) -> Outcome<&(Value, Value)> {
    match arguments {
        [Value::Pair(pair)] => Ok(pair),
        _ => Err(format!(
            "{} is not a pair",
            arguments.iter().map(Value::to_string).collect::<Vec<_>>().join(" ")
        )),
    }
}

fn prelude() -> Rc<Scope> {
    let builtins: [(&str, fn(&[Value]) -> Outcome<Value>); 8] = [
        ("+", |values| arithmetic(values, i64::checked_add)),
        ("-", |values| arithmetic(values, i64::checked_sub)),
        ("*", |values| arithmetic(values, i64::checked_mul)),
        ("%", |values| arithmetic(values, i64::checked_rem)),
        ("<", |values| arithmetic(values, |left, right| Some((left < right).into()))),
        ("head", |values| Ok(pair(values)?.0.clone())),
        ("tail", |values| Ok(pair(values)?.1.clone())),
        ("cons", |values| match values {
            [head, tail] => Ok(Value::Pair(Rc::new((head.clone(), tail.clone())))),
            _ => Err("cons takes two values".into()),
        }),
    ];
    let names = builtins.into_iter().map(|(name, builtin)| (name.to_owned(), Value::Builtin(name, builtin)));
    Rc::new(Scope { names: RefCell::new(names.chain([("nil".into(), Value::Nil)]).collect()), outer: None })
}

fn main() -> Outcome<()> {
    let spaced = PROGRAM.replace('(', " ( ").replace(')', " ) ");
    let mut tokens = spaced.split_whitespace().peekable();
    let (mut machine, scope) = (Machine::default(), prelude());
    while tokens.peek().is_some() {
        match machine.evaluate(parse(&mut tokens)?, scope.clone()) {
            Ok(Value::Nil) => {}
            Ok(value) => println!("{value}"),
            Err(error) => println!("error: {error}"),
        }
    }
    let mut calls: Vec<_> = machine.builtin_calls.into_iter().collect();
    calls.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let total: u32 = calls.iter().map(|&(_, count)| count).sum();
    for (name, count) in calls {
        println!("{name:>5} {count:>7} {:5.1}%", 100.0 * f64::from(count) / f64::from(total));
    }
    Ok(())
}
