;;; Vectors and bytevectors.

(define (vector . items) (list->vector items))
(define (bytevector . bytes) (%list->bytevector bytes))

(define (%items size ref sequence)
  (do ((i (- (size sequence) 1) (- i 1)) (items '() (cons (ref sequence i) items)))
      ((< i 0) items)))

(define (vector->list v . span)
  (%items vector-length vector-ref (if (null? span) v (apply vector-copy v span))))

(define (vector-map f . vectors) (list->vector (apply map f (map vector->list vectors))))
(define (vector-for-each f . vectors) (apply for-each f (map vector->list vectors)))
