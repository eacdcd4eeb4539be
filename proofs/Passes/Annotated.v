(** Terms that carry a fact at each point. *)
From Lockstep Require Export Semantics.

Section Annotated.
  Context {lang : language} {A : Type}.

  Local Unset Elimination Schemes.
  Inductive annotated :=
  | ALet (info : A) (x : var) (e : expr) (s : annotated)
  | AExtern (info : A) (x : var) (a : action) (es : list expr) (s : annotated)
  | AIf (info : A) (e : expr) (s t : annotated)
  | AReturn (info : A) (e : expr)
  | AFun (info : A) (F : list (definition annotated)) (t : annotated)
  | AApp (info : A) (f : label) (es : list expr).

  Definition info s :=
    match s with
    | ALet a _ _ _ | AExtern a _ _ _ _ | AIf a _ _ _ | AReturn a _ | AFun a _ _ | AApp a _ _ => a
    end.

  Definition with_info a s :=
    match s with
    | ALet _ x e s => ALet a x e s
    | AExtern _ x action es s => AExtern a x action es s
    | AIf _ e s t => AIf a e s t
    | AReturn _ e => AReturn a e
    | AFun _ F t => AFun a F t
    | AApp _ f es => AApp a f es
    end.

  Fixpoint erase s : term :=
    match s with
    | ALet _ x e s => Let x e (erase s)
    | AExtern _ x a es s => Extern x a es (erase s)
    | AIf _ e s t => If e (erase s) (erase t)
    | AReturn _ e => Return e
    | AFun _ F t => Fun (map (map_body erase) F) (erase t)
    | AApp _ f es => App f es
    end.

  Lemma info_with_info a s : info (with_info a s) = a.
  Proof. now destruct s. Qed.

  Lemma erase_with_info a s : erase (with_info a s) = erase s.
  Proof. now destruct s. Qed.

  Lemma erase_group (annotate : definition term -> annotated) F :
    (forall d, In d F -> erase (annotate d) = body d) ->
    map (map_body erase) (map (fun d => Define (name d) (params d) (annotate d)) F) = F.
  Proof.
    intros H. rewrite map_map. rewrite <- (map_id F) at 2. apply map_ext_in. intros d Hd.
    unfold map_body. cbn. rewrite (H _ Hd). now destruct d.
  Qed.

  Lemma annotated_ind (P : annotated -> Prop) :
    (forall b x e s, P s -> P (ALet b x e s)) ->
    (forall b x a es s, P s -> P (AExtern b x a es s)) ->
    (forall b e s t, P s -> P t -> P (AIf b e s t)) ->
    (forall b e, P (AReturn b e)) ->
    (forall b F t, (forall d, In d F -> P (body d)) -> P t -> P (AFun b F t)) ->
    (forall b f es, P (AApp b f es)) ->
    forall s, P s.
  Proof.
    intros HLet HExtern HIf HReturn HFun HApp. fix again 1.
    intros [b x e s | b x a es s | b e s t | b e | b F t | b f es];
      [apply HLet | apply HExtern | apply HIf | apply HReturn | apply HFun | apply HApp]; try apply again.
    induction F as [|[f xs s] F IH]; intros d []; [subst d; apply again | now apply IH].
  Qed.
End Annotated.

Arguments annotated {lang} A.
