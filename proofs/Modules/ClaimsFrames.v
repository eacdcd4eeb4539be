(** A frame and its simplified twin make the same move, but at an instruction that a claim has replaced. *)
From Lockstep Require Export Claims.

Section Frames.
  Variables (m : module) (α : allocation) (claimed : claims).
  Notation m' := (simplified_module m α claimed).
  Notation simplified := (simplified m α claimed).
  Notation respects := (respects m α claimed).
  Notation claim_on := (claim_on m α claimed).

  Definition code_becomes code code' := code' = map simplified code /\ forallb respects code = true.
  Definition exit_becomes e e' := kept e' = kept e /\ code_becomes (continuation e) (continuation e').
  Definition handler_becomes e e' :=
    match e, e' with Some e, Some e' => exit_becomes e e' | None, None => True | _, _ => False end.

  Definition label_becomes l l' :=
    height l' = height l /\ exit_becomes (on_branch l) (on_branch l') /\ exit_becomes (on_end l) (on_end l') /\
    handler_becomes (on_throw l) (on_throw l').

  Inductive frame_becomes : frame -> frame -> Prop :=
  | FrameBecomes count values s code code' ls ls' :
      code_becomes code code' -> Forall2 label_becomes ls ls' ->
      frame_becomes (Frame count values s code ls) (Frame count values s code' ls').

  Definition caller_becomes {X} (next next' : X -> frame) := forall reply, frame_becomes (next reply) (next' reply).

  Inductive move_becomes : move -> move -> Prop :=
  | BothContinue f f' : frame_becomes f f' -> move_becomes (Continue f) (Continue f')
  | BothAsk q subject operands next next' :
      claim_on subject = None -> caller_becomes next next' ->
      move_becomes (Ask q subject operands next) (Ask q subject operands next')
  | BothRequest r operands next next' :
      request_respects m α claimed r = true -> caller_becomes next next' ->
      move_becomes (Request r operands next) (Request r operands next')
  | BothFinish outcome : move_becomes (Finish outcome) (Finish outcome)
  | BothTrap : move_becomes Trap Trap
  | ReadsConstant subject z operands next f' :
      claim_on subject = Some (IsConstant z) -> frame_becomes (next z) f' ->
      move_becomes (Ask GetValue subject operands next) (Continue f')
  | WritesUnread subject source z next f' :
      claim_on (Some subject) = Some IsUnread -> frame_becomes (next []) f' ->
      move_becomes (Request (Change SetValue subject source) [z] next) (Continue f')
  | WritesNothing subject source next : move_becomes (Request (Change SetValue subject source) [] next) Trap.

  Lemma type_at_simplified x : type_at m' x = type_at m x.
  Proof.
    unfold type_at, at_index. cbn [functions simplified_module]. rewrite nth_error_map. now destruct (nth_error _ _).
  Qed.

  Lemma callee_type_simplified target : callee_type m' target = callee_type m target.
  Proof. destruct target; cbn [callee_type]; now rewrite ?type_at_simplified. Qed.

  Section Frame.
    Variables (count : nat) (values s : list Z) (code code' : list instruction) (ls ls' : list label).
    Hypothesis Labels : Forall2 label_becomes ls ls'.
    Notation f := (Frame count values s code ls).
    Notation f' := (Frame count values s code' ls').

    Lemma leave_becomes s1 l l' e e' outer outer' :
      height l' = height l -> exit_becomes e e' -> Forall2 label_becomes outer outer' ->
      move_becomes (Continue (leave f s1 l e outer)) (Continue (leave f' s1 l' e' outer')).
    Proof. unfold leave. intros -> [-> ?] ?. now do 2 constructor. Qed.

    Lemma branch_becomes s1 depth : move_becomes (branch f s1 depth) (branch f' s1 depth).
    Proof.
      unfold branch. cbn [labels]. assert (Outer : Forall2 label_becomes (skipn depth ls) (skipn depth ls')).
      { revert depth. induction Labels; intros []; cbn; auto. }
      destruct Outer as [|? ? ? ? (? & ? & _)]; [constructor | now apply leave_becomes].
    Qed.

    Lemma unwind_becomes s1 outer outer' :
      Forall2 label_becomes outer outer' -> move_becomes (unwind f s1 outer) (unwind f' s1 outer').
    Proof.
      induction 1 as [|l l' ? ? (? & _ & _ & Handler)]; [constructor|]. cbn [unwind].
      destruct (on_throw l), (on_throw l'); try easy. now apply leave_becomes.
    Qed.

    Lemma enter_becomes s1 t inner again again' handler handler' rest rest' :
      forallb respects inner = true -> handler_becomes again again' -> handler_becomes handler handler' ->
      code_becomes rest rest' ->
      move_becomes (enter f s1 t inner again handler rest) (enter f' s1 t (map simplified inner) again' handler' rest').
    Proof.
      intros. do 2 constructor; [now split | constructor; [|exact Labels]]. unfold label_becomes. cbn.
      now destruct again, again'.
    Qed.

    Lemma perform_becomes r t rest rest' outer outer' :
      request_respects m α claimed r = true -> code_becomes rest rest' -> Forall2 label_becomes outer outer' ->
      move_becomes (perform f r t rest outer) (perform f' r t rest' outer').
    Proof. intros. constructor; [assumption | now constructor]. Qed.

    Lemma query_becomes q subject rest rest' :
      respects (Query q subject) = true -> code_becomes rest rest' ->
      move_becomes (execute m f (Query q subject) rest) (execute m' f' (simplified (Query q subject)) rest').
    Proof.
      cbn [Claims.respects]. intros Respects Rest. destruct (claim_on subject) as [[z|]|] eqn:Claim; [|discriminate|].
      - destruct q; try discriminate. cbn [Claims.simplified]. rewrite Claim. cbn [execute query_type stack].
        destruct (known_answer _ _ _); [discriminate|]. destruct (refine _ _ _); try discriminate.
        apply (ReadsConstant _ _ _ _ _ Claim). now constructor.
      - replace (simplified _) with (Query q subject) by (destruct q; cbn [Claims.simplified]; now rewrite ?Claim).
        cbn [execute stack]. change (query_type m' q subject) with (query_type m q subject).
        change (known_answer m' q subject) with (known_answer m q subject).
        change (refine m' q subject) with (refine m q subject).
        destruct (query_type m q subject), (known_answer m q subject); constructor; trivial; now constructor.
    Qed.

    Lemma command_becomes c subject source rest rest' :
      respects (Command c subject source) = true -> code_becomes rest rest' ->
      move_becomes (execute m f (Command c subject source) rest)
        (execute m' f' (simplified (Command c subject source)) rest').
    Proof.
      intros Respects Rest. destruct c; try now apply perform_becomes. cbn [Claims.simplified Claims.respects] in *.
      destruct (claim_on (Some subject)) as [[]|] eqn:Claim; try now apply perform_becomes.
      destruct s; [apply WritesNothing | apply WritesUnread; [exact Claim | now constructor]].
    Qed.

    Lemma execute_becomes i rest rest' :
      respects i = true -> code_becomes rest rest' ->
      move_becomes (execute m f i rest) (execute m' f' (simplified i) rest').
    Proof.
      intros Respects Rest.
      assert (After : forall i, respects i = true -> code_becomes (i :: rest) (simplified i :: rest')).
      { destruct Rest as [-> Rest]. intros ? One. split; [reflexivity|]. cbn [forallb]. now rewrite One. }
      destruct i; try (now apply query_becomes); try (now apply command_becomes);
        cbn [Claims.simplified execute stack locals labels result_count]; rewrite ?callee_type_simplified;
        try solve [apply perform_becomes; now (try apply (After UnwindIf))
                  | now apply branch_becomes | now apply unwind_becomes | now apply enter_becomes].
      all: try (apply andb_prop in Respects as []; try now apply enter_becomes).
      all: try solve [apply enter_becomes; try easy; split; [reflexivity | exact (After (Loop _ _) Respects)]].
      all: try solve [destruct s as [|c s1]; [constructor | destruct (nonzero c); now apply enter_becomes]].
      all: repeat match goal with
                  | |- move_becomes (match ?case with _ => _ end) _ => destruct case
                  | |- context [if nonzero ?c then with_code _ _ _ _ else _] => destruct (nonzero c)
                  end; constructor; now constructor.
    Qed.
  End Frame.

  Theorem next_move_becomes f f' : frame_becomes f f' -> move_becomes (next_move m f) (next_move m' f').
  Proof.
    intros [count values s [|i rest] ? ls ls' [-> Respects] Labels]; unfold next_move; cbn [map remaining labels].
    - destruct Labels as [|? ? ? ? (? & _ & ? & _)]; [constructor | now apply leave_becomes].
    - apply andb_prop in Respects as []. now apply execute_becomes.
  Qed.
End Frames.
