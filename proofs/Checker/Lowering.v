(** Checks that a graph is a term with its parts numbered and, under IL/F, its binders renamed apart.

    The kernel takes this on trust from the parser and the renamer. *)
From Lockstep Require Export Graph.

(** [renamed] takes a variable in scope to the graph's. [origin] goes back, and also keeps the graph's
    variables that are shadowed, since a closure may still read them. *)
Record scope := { renamed : Map.t var; origin : Map.t var }.

Definition is_renamed sc x y := match Map.find x (renamed sc) with Some z => Pos.eqb z y | None => false end.

Definition bind m sc x y : option scope :=
  match m with
  | Imperative => if is_renamed sc x y then Some sc else None
  | Functional =>
      match Map.find y (origin sc) with
      | Some _ => None
      | None => Some {| renamed := Map.add x y (renamed sc); origin := Map.add y x (origin sc) |}
      end
  end.

Fixpoint bind_all m sc (xs ys : list var) : option scope :=
  match xs, ys with
  | [], [] => Some sc
  | x :: xs, y :: ys => match bind m sc x y with Some sc => bind_all m sc xs ys | None => None end
  | _, _ => None
  end.

(** [names] pairs the term's inputs (under IL/I, all its variables) with the graph's variables. *)
Definition initial_scope (names : list (var * var)) :=
  bind_all Functional {| renamed := Map.empty _; origin := Map.empty _ |} (map fst names) (map snd names).

Fixpoint lowers_expression sc e e' :=
  match e, e' with
  | Var x, Var y => is_renamed sc x y
  | Const c, Const d => int_eqb c d
  | Unary op a, Unary op' a' => operator_eqb op op' && lowers_expression sc a a'
  | Binary op a b, Binary op' a' b' => operator_eqb op op' && lowers_expression sc a a' && lowers_expression sc b b'
  | _, _ => false
  end.

Fixpoint lowers_all sc es es' :=
  match es, es' with
  | [], [] => true
  | e :: es, e' :: es' => lowers_expression sc e e' && lowers_all sc es es'
  | _, _ => false
  end.

Definition within_scope (sc : option scope) (test : scope -> bool) :=
  match sc with Some sc => test sc | None => false end.

Section Lowering.
  Variables (m : semantics) (g : graph).

  Definition id_in (F : list (definition term)) (ids : list function_id) (d : definition term) : function_id :=
    match get (combine (map name F) ids) (name d) with Some id => id | None => 1%positive end.

  Definition lowers_definition (lowers : scope -> term -> point -> bool) sc d id :=
    match Map.find id (functions g) with
    | Some (Function ys n) => within_scope (bind_all m sc (params d) ys) (fun sc => lowers sc (body d) n)
    | None => false
    end.

  (** [Φ] takes the functions in scope to the graph's. *)
  Fixpoint lowers (Φ : list (label * function_id)) sc (s : term) (n : point) {struct s} : bool :=
    match s, node_at g n with
    | Let x e s, NLet y e' n => lowers_all sc [e] [e'] && within_scope (bind m sc x y) (fun sc => lowers Φ sc s n)
    | Extern x a es s, NExtern y a' es' n =>
        lowers_all sc es es' && (Pos.eqb a a' && within_scope (bind m sc x y) (fun sc => lowers Φ sc s n))
    | If e s t, NIf e' n n' => lowers_all sc [e] [e'] && (lowers Φ sc s n && lowers Φ sc t n')
    | Return e, NReturn e' => lowers_all sc [e] [e']
    | Fun F t, NFun ids n =>
        let Φ := tabulate (id_in F ids) F ++ Φ in
        forallb (fun d => lowers_definition (lowers Φ) sc d (id_in F ids d)) F && lowers Φ sc t n
    | App f es, NApp id es' =>
        lowers_all sc es es' && match get Φ f with Some id' => Pos.eqb id' id | None => false end
    | _, _ => false
    end.
End Lowering.
