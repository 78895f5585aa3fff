(define (domain inspect)
  (:predicates (View ?b ?v) (Aimed ?v ?t) (Inspected ?b))
  (:action inspect
    :parameters (?b ?v ?t)
    :precondition (and (View ?b ?v) (Aimed ?v ?t) (HandEmpty) (not (Inspected ?b)))
    :effect (Inspected ?b)))
