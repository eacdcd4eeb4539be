(** True liveness, and dead variable elimination. *)
From Lockstep Require Export Annotated NameLists.

Section Dve.
  Context {lang : language}.

  (** A function's parameters, and what is live in its body. *)
  Definition signature : Type := list var * list var.
  Definition signature_of (d : definition (annotated (list var))) : signature := (params d, info (body d)).

  (** What a body needs besides its parameters must be live at the definition under IL/F, and at each
      application under IL/I. *)
  Inductive tlive (m : semantics) (Λ : list (label * signature)) : annotated (list var) -> Prop :=
  | TLiveOp X x e s :
      incl (without (info s) [x]) X -> (In x (info s) -> incl (free e) X) ->
      tlive m Λ s -> tlive m Λ (ALet X x e s)
  | TLiveCall X x a es s :
      incl (without (info s) [x]) X -> incl (flat_map free es) X ->
      tlive m Λ s -> tlive m Λ (AExtern X x a es s)
  | TLiveCond X e s t :
      (static e = None -> incl (free e) X) ->
      (static e <> Some false -> incl (info s) X) -> (static e <> Some false -> tlive m Λ s) ->
      (static e <> Some true -> incl (info t) X) -> (static e <> Some true -> tlive m Λ t) ->
      tlive m Λ (AIf X e s t)
  | TLiveExp X e : incl (free e) X -> tlive m Λ (AReturn X e)
  | TLiveFun X F t :
      incl (info t) X ->
      (m = Functional -> forall d, In d F -> incl (without (info (body d)) (params d)) X) ->
      (forall d, In d F -> tlive m (tabulate signature_of F ++ Λ) (body d)) ->
      tlive m (tabulate signature_of F ++ Λ) t -> tlive m Λ (AFun X F t)
  | TLiveApp X f es xs Y :
      get Λ f = Some (xs, Y) -> length xs = length es -> incl (flat_map free (select Y xs es)) X ->
      (m = Imperative -> incl (without Y xs) X) -> tlive m Λ (AApp X f es).

  Definition dve_definition (dve : annotated (list var) -> term) d :=
    Define (name d) (select (info (body d)) (params d) (params d)) (dve (body d)).

  Fixpoint dve (Λ : list (label * signature)) (s : annotated (list var)) : term :=
    match s with
    | ALet _ x e s => if member x (info s) then Let x e (dve Λ s) else dve Λ s
    | AExtern _ x a es s => Extern x a es (dve Λ s)
    | AIf _ e s t => fold_if e (dve Λ s) (dve Λ t)
    | AReturn _ e => Return e
    | AFun _ F t =>
        let Λ' := tabulate signature_of F ++ Λ in Fun (map (dve_definition (dve Λ')) F) (dve Λ' t)
    | AApp _ f es => App f (match get Λ f with Some (xs, Y) => select Y xs es | None => es end)
    end.
End Dve.
