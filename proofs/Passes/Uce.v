(** Reachability, and unreachable code elimination. *)
From Lockstep Require Export Annotated.

Section Uce.
  Context {lang : language}.

  Definition reachable (d : definition (annotated bool)) := info (body d).

  Inductive reach (Λ : list (label * bool)) : annotated bool -> Prop :=
  | ReachLet b x e s : b = info s -> reach Λ s -> reach Λ (ALet b x e s)
  | ReachCall b x a es s : b = info s -> reach Λ s -> reach Λ (AExtern b x a es s)
  | ReachCond b e s t :
      (static e <> Some false -> b = info s) -> (static e <> Some true -> b = info t) ->
      reach Λ s -> reach Λ t -> reach Λ (AIf b e s t)
  | ReachExp b e : reach Λ (AReturn b e)
  | ReachFun b F t :
      b = info t -> (forall d, In d F -> reach (tabulate reachable F ++ Λ) (body d)) ->
      reach (tabulate reachable F ++ Λ) t -> reach Λ (AFun b F t)
  | ReachApp b f es : (b = true -> get Λ f = Some true) -> reach Λ (AApp b f es).

  Definition fold_fun F t := match F with [] => t | _ => Fun F t end.

  Definition keep_reachable (uce : annotated bool -> term) :=
    flat_map (fun d => if reachable d then [map_body uce d] else []).

  Fixpoint uce (s : annotated bool) : term :=
    match s with
    | ALet _ x e s => Let x e (uce s)
    | AExtern _ x a es s => Extern x a es (uce s)
    | AIf _ e s t => fold_if e (uce s) (uce t)
    | AReturn _ e => Return e
    | AFun _ F t => fold_fun (keep_reachable uce F) (uce t)
    | AApp _ f es => App f es
    end.
End Uce.
