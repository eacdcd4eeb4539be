(** IL's terms, over any values and expressions. *)
From Coq Require Export List Bool PArith.
Export ListNotations.

Definition var := positive.
Definition label := positive.
Definition action := positive.

Definition environment (value : Type) := var -> option value.

Class language := {
  value : Type;
  (** A system call needs some possible reply, or it would be stuck. *)
  some_value : value;
  truth : value -> bool;
  expr : Type;
  eval : environment value -> expr -> option value;
  free : expr -> list var;
  eval_monotone : forall V V' e v,
    (forall x w, V x = Some w -> V' x = Some w) -> eval V e = Some v -> eval V' e = Some v;
  eval_free : forall V V' e, (forall x, In x (free e) -> V x = V' x) -> eval V e = eval V' e
}.

Record definition (T : Type) := Define { name : label; params : list var; body : T }.
Arguments Define {T}.
Arguments name {T}.
Arguments params {T}.
Arguments body {T}.

Definition map_body {T U} (f : T -> U) (d : definition T) := Define (name d) (params d) (f (body d)).

(** The first entry for [f]. *)
Fixpoint get {X} (entries : list (label * X)) (f : label) : option X :=
  match entries with
  | [] => None
  | (g, x) :: rest => if Pos.eqb g f then Some x else get rest f
  end.

(** The first definition of [f] in a group. *)
Definition definition_of {T} (F : list (definition T)) (f : label) := find (fun d => Pos.eqb (name d) f) F.

(** An entry for each definition of a group. *)
Definition tabulate {T X} (entry : definition T -> X) (F : list (definition T)) :=
  map (fun d => (name d, entry d)) F.

Lemma get_app {X} (K L : list (label * X)) f :
  get (K ++ L) f = match get K f with Some x => Some x | None => get L f end.
Proof. induction K as [|[g x] K IH]; cbn; [|destruct (Pos.eqb g f)]; auto. Qed.

Lemma get_tabulate {T X} (entry : definition T -> X) F f :
  get (tabulate entry F) f = option_map entry (definition_of F f).
Proof. induction F as [|d F IH]; cbn; [|destruct (Pos.eqb (name d) f)]; auto. Qed.

Lemma definition_of_map {T U} (change : definition T -> definition U) F f :
  (forall d, name (change d) = name d) ->
  definition_of (map change F) f = option_map change (definition_of F f).
Proof. intros H. induction F as [|d F IH]; cbn; [|rewrite H; destruct (Pos.eqb (name d) f)]; auto. Qed.

Lemma definition_of_some {T} (F : list (definition T)) f d : definition_of F f = Some d -> In d F /\ name d = f.
Proof. intros [? ?%Pos.eqb_eq]%find_some. auto. Qed.

Section Terms.
  Context {lang : language}.

  Local Unset Elimination Schemes.
  Inductive term :=
  | Let (x : var) (e : expr) (s : term)
  | Extern (x : var) (a : action) (es : list expr) (s : term)
  | If (e : expr) (s t : term)
  | Return (e : expr)
  | Fun (F : list (definition term)) (t : term)
  | App (f : label) (es : list expr).
  Local Set Elimination Schemes.

  Lemma term_ind (P : term -> Prop) :
    (forall x e s, P s -> P (Let x e s)) ->
    (forall x a es s, P s -> P (Extern x a es s)) ->
    (forall e s t, P s -> P t -> P (If e s t)) ->
    (forall e, P (Return e)) ->
    (forall F t, (forall d, In d F -> P (body d)) -> P t -> P (Fun F t)) ->
    (forall f es, P (App f es)) ->
    forall s, P s.
  Proof.
    intros HLet HExtern HIf HReturn HFun HApp. fix again 1.
    intros [x e s | x a es s | e s t | e | F t | f es];
      [apply HLet | apply HExtern | apply HIf | apply HReturn | apply HFun | apply HApp]; try apply again.
    induction F as [|[f xs s] F IH]; intros d []; [subst d; apply again | now apply IH].
  Qed.

  (** Every application names a function in scope, and gives it one argument for each parameter. *)
  Inductive well_formed (Z : list (label * list var)) : term -> Prop :=
  | WellLet x e s : well_formed Z s -> well_formed Z (Let x e s)
  | WellExtern x a es s : well_formed Z s -> well_formed Z (Extern x a es s)
  | WellIf e s t : well_formed Z s -> well_formed Z t -> well_formed Z (If e s t)
  | WellReturn e : well_formed Z (Return e)
  | WellFun F t :
      (forall d, In d F -> well_formed (tabulate params F ++ Z) (body d)) ->
      well_formed (tabulate params F ++ Z) t -> well_formed Z (Fun F t)
  | WellApp f es xs : get Z f = Some xs -> length xs = length es -> well_formed Z (App f es).
End Terms.
